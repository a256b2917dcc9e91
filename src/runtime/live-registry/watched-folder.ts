import { createHash } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { posix, relative, sep } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Problem, SetupError } from "../../base/problems.ts";
import { isYaml } from "../../core/loading/document.ts";
import type { CoreExtensions } from "../../core/loading/extensions.ts";
import { registryFileTest } from "../../core/loading/files.ts";
import { extensionsFileOf, extensionsOfFolder, MODEL_NAME } from "../../core/loading/folder.ts";
import { loadCode, loadWithFiles } from "../../core/loading/load.ts";
import type { TypeCode } from "../../core/registry/model.ts";
import { codeDigests, codeHash } from "../../rollouts/code-hash.ts";
import type { Needs } from "../../rollouts/release.ts";
import { type FolderCode, filesNeedingRestart, importFresh } from "./module-cache.ts";

const CODE_NAME = /\.[cm]?[jt]s$/i;
/** Looking gives way to messages this often. */
const SLICE_MS = 1;

/** A registry folder that is read more than once. */
export class WatchedFolder {
  readonly #dir: string;
  readonly #configured: CoreExtensions;
  #code: FolderCode;
  /** As the extensions of the last load have it. */
  #isRegistryFile: (name: string) => boolean;

  /** `configured` are the config's extensions and load options. */
  constructor(dir: string, configured: CoreExtensions) {
    this.#dir = dir;
    this.#configured = configured;
    this.#isRegistryFile = registryFileTest(configured);
    this.#code = { dir, models: [], fingerprint: "" };
  }

  /** Changes when any schema, JSON, YAML or code file does. File events are not used: mounted and shared folders give none. */
  async fingerprint(): Promise<string> {
    const [all, code] = [createHash("sha1"), createHash("sha1")];
    const folders = [this.#dir];
    const models: string[] = [];
    let pauseAt = performance.now() + SLICE_MS;
    for (const folder of folders) {
      for (const entry of orNothing(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
        const { name } = entry;
        if (name.startsWith(".") || name === "node_modules" || name === "examples") continue;
        const path = folder + sep + name;
        const isWatched = CODE_NAME.test(name) || this.#isRegistryFile(name) || isYaml(name);
        const stats = entry.isSymbolicLink() || isWatched ? orNothing(() => statSync(path)) : undefined;
        if ((stats ?? entry).isDirectory()) folders.push(path);
        else if (stats && isWatched) {
          if (MODEL_NAME.test(name)) models.push(relative(this.#dir, path).replaceAll(sep, "/"));
          for (const hash of CODE_NAME.test(name) ? [all, code] : [all])
            hash.update(`${path} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\n`);
        }
      }
      if (performance.now() < pauseAt) continue;
      await nextTurn();
      pauseAt = performance.now() + SLICE_MS;
    }
    const extensions = extensionsFileOf(this.#dir);
    if (extensions !== undefined) models.push(extensions);
    if (extensions?.startsWith("../")) all.update(orNothing(() => codeHash(codeDigests(this.#dir, extensions))) ?? "");
    this.#code = { dir: this.#dir, models, fingerprint: code.digest("hex") };
    return all.digest("hex");
  }

  get needingRestart(): string[] {
    return filesNeedingRestart(this.#code);
  }

  /** Call `fingerprint` first. */
  load(): ReturnType<typeof loadWithFiles<Record<string, unknown>>> {
    return importFresh(
      this.#code,
      () => true,
      async () => {
        // First, so that a load that fails on a codec's schema file is tried again when that file changes.
        this.#isRegistryFile = registryFileTest(await extensionsOfFolder(this.#dir, this.#configured));
        return loadWithFiles(this.#dir, this.#configured);
      },
    );
  }

  /** The module that this folder's own registry.json names, if it has the hash. A release never says what to import. */
  loadExtensions(hash: string): Promise<CoreExtensions | undefined> {
    return this.#loadSettled(
      (file, found) => file === extensionsFileOf(this.#dir) && found === hash,
      async (files) => (files.length > 0 ? (await extensionsOfFolder(this.#dir)).own?.extensions : undefined),
    );
  }

  /** The code of those types that have it here with the wanted hash, or with any if none is wanted. */
  async loadCode(wanted: readonly Needs[]): Promise<Map<string, TypeCode>> {
    const hashes = new Map(wanted.map(({ folder, hash }) => [folder, hash]));
    const isWanted = (file: string, found: string): boolean => {
      const folder = posix.dirname(file);
      return MODEL_NAME.test(posix.basename(file)) && hashes.has(folder) && (hashes.get(folder) ?? found) === found;
    };
    const { code, problems } = await this.#loadSettled(isWanted, async (files) => {
      const problems: Problem[] = [];
      return { code: await loadCode(this.#dir, files, problems), problems };
    });
    if (problems.length > 0) throw new SetupError(problems);
    return code;
  }

  /** What was imported while someone wrote to the folder may not be what was hashed, and is imported again. */
  async #loadSettled<T>(
    isWanted: (file: string, hash: string) => boolean,
    load: (files: string[]) => Promise<T>,
  ): Promise<T> {
    for (;;) {
      const fingerprint = await this.fingerprint();
      const loaded = await importFresh(this.#code, isWanted, load);
      if ((await this.fingerprint()) === fingerprint) return loaded;
    }
  }
}

/** A file may vanish while it is looked at. Loading reports what stays unreadable. */
function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
