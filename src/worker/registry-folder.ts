import { createHash } from "node:crypto";
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { sep } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { TypeCode } from "../models/model.ts";
import { type Problem, SetupError } from "../problems.ts";
import { readRegistryFolder } from "../registry/folder.ts";
import { loadCode, loadWithFiles } from "../registry/load.ts";

const WATCHED = /\.(?:json|[cm]?[jt]s)$/i;
/** Looking gives way to messages this often. */
const SLICE_MS = 1;

/** A registry folder that is read more than once. */
export class RegistryFolder {
  readonly #dir: string;
  #seenCode: string | undefined;
  #loadedCode: string | undefined;

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Changes when any JSON or code file does. File events are not used: mounted and shared folders give none. */
  async mark(): Promise<string> {
    const [all, code] = [createHash("sha1"), createHash("sha1")];
    const folders = [this.#dir];
    let pauseAt = performance.now() + SLICE_MS;
    for (const folder of folders) {
      for (const entry of orNothing(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
        const { name } = entry;
        if (name.startsWith(".") || name === "node_modules" || name === "examples") continue;
        const path = folder + sep + name;
        const stats = entry.isSymbolicLink() || WATCHED.test(name) ? orNothing(() => statSync(path)) : undefined;
        if ((stats ?? entry).isDirectory()) folders.push(path);
        else if (stats && WATCHED.test(name)) {
          for (const hash of /\.json$/i.test(name) ? [all] : [all, code])
            hash.update(`${path} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\n`);
        }
      }
      if (performance.now() < pauseAt) continue;
      await nextTurn();
      pauseAt = performance.now() + SLICE_MS;
    }
    this.#seenCode = code.digest("hex");
    return all.digest("hex");
  }

  /** Call `mark` first. */
  load(): ReturnType<typeof loadWithFiles<Record<string, unknown>>> {
    this.#forgetChangedCode();
    return loadWithFiles(this.#dir);
  }

  /** The models and functions alone. There are none when the folder is missing. */
  async loadCode(): Promise<Map<string, TypeCode>> {
    if (!existsSync(this.#dir)) return new Map();
    await this.mark();
    this.#forgetChangedCode();
    const problems: Problem[] = [];
    const code = await loadCode(this.#dir, readRegistryFolder(this.#dir, []).modelFiles, problems);
    if (problems.length > 0) throw new SetupError(problems);
    return code;
  }

  /** Unchanged code keeps its classes, so that a handler's `instanceof` still holds. */
  #forgetChangedCode(): void {
    if ((this.#loadedCode ?? this.#seenCode) !== this.#seenCode && existsSync(this.#dir)) {
      const { cache } = createRequire(import.meta.url);
      const roots = [this.#dir, realpathSync(this.#dir)].map((dir) => dir + sep);
      for (const file of Object.keys(cache)) {
        const root = roots.find((each) => file.startsWith(each));
        if (root && !file.includes(`node_modules${sep}`, root.length)) delete cache[file];
      }
    }
    this.#loadedCode = this.#seenCode;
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
