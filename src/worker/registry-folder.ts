import { createHash } from "node:crypto";
import { existsSync, realpathSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import type { TypeCode } from "../models/model.ts";
import { type Problem, SetupError } from "../problems.ts";
import type { RegistryFiles } from "../registry/files.ts";
import { readRegistryFolder } from "../registry/folder.ts";
import { loadCode, loadRegistry } from "../registry/load.ts";
import type { Registry } from "../registry/registry.ts";

/** A registry folder that is read more than once. */
export class RegistryFolder {
  readonly #dir: string;
  #codeMark: string | undefined;

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Changes when any JSON or code file does. File events are not used: mounted and shared folders give none. */
  mark(): Promise<string> {
    return this.#markOf(/\.(?:json|[cm]?[jt]s)$/i);
  }

  async load(): Promise<{ registry: Registry; files: RegistryFiles }> {
    await this.#forgetChangedCode();
    const { files } = readRegistryFolder(this.#dir, []);
    return { registry: await loadRegistry(this.#dir), files };
  }

  /** The models and functions alone. There are none when the folder is missing. */
  async loadCode(): Promise<Map<string, TypeCode>> {
    if (!existsSync(this.#dir)) return new Map();
    await this.#forgetChangedCode();
    const problems: Problem[] = [];
    const code = await loadCode(this.#dir, readRegistryFolder(this.#dir, []).modelFiles, problems);
    if (problems.length > 0) throw new SetupError(problems);
    return code;
  }

  /** Unchanged code keeps its classes, so that a handler's `instanceof` still holds. */
  async #forgetChangedCode(): Promise<void> {
    const mark = await this.#markOf(/\.[cm]?[jt]s$/);
    if (this.#codeMark !== undefined && this.#codeMark !== mark && existsSync(this.#dir)) {
      const { cache } = createRequire(import.meta.url);
      const roots = [this.#dir, realpathSync(this.#dir)].map((dir) => dir + sep);
      for (const file of Object.keys(cache)) {
        const root = roots.find((each) => file.startsWith(each));
        if (root && !file.includes(`node_modules${sep}`, root.length)) delete cache[file];
      }
    }
    this.#codeMark = mark;
  }

  async #markOf(names: RegExp): Promise<string> {
    const hash = createHash("sha1");
    const visit = async (folder: string): Promise<void> => {
      for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
        const { name } = entry;
        if (name.startsWith(".") || name === "node_modules" || name === "examples") continue;
        const path = join(folder, name);
        const stats = entry.isSymbolicLink() || names.test(name) ? await stat(path).catch(() => undefined) : undefined;
        if ((stats ?? entry).isDirectory()) await visit(path);
        else if (stats && names.test(name)) hash.update(`${path} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\n`);
      }
    };
    await visit(this.#dir);
    return hash.digest("hex");
  }
}
