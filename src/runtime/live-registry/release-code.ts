import type { CoreExtensions } from "../../core/loading/extensions.ts";
import type { TypeCode } from "../../core/registry/model.ts";
import type { CodeAtHand, Needs, Release } from "../../rollouts/release.ts";
import type { WatchedFolder } from "./watched-folder.ts";

/** Finds the code of releases in a worker's own folders. What it has loaded outlasts a change of the files. */
export class ReleaseCode {
  readonly #folders: readonly WatchedFolder[];
  readonly #configured: CoreExtensions;
  readonly #loadedExtensions = new Map<string, CoreExtensions>();
  readonly #loaded = new Map<string, TypeCode>();

  constructor(folders: readonly WatchedFolder[], configured: CoreExtensions) {
    this.#folders = folders;
    this.#configured = configured;
  }

  /** Code that is nowhere to be found with its hash is left out. */
  async find({ needs, extensions }: Release): Promise<CodeAtHand> {
    return {
      types: await this.#findTypes(needs),
      extensions: extensions && (await this.#findExtensions(extensions.hash)),
      configured: this.#configured,
    };
  }

  async #findExtensions(hash: string): Promise<CoreExtensions | undefined> {
    for (const folder of this.#folders) {
      const found = this.#loadedExtensions.get(hash) ?? (await folder.loadExtensions(hash));
      if (!found) continue;
      this.#loadedExtensions.set(hash, found);
      return found;
    }
    return undefined;
  }

  async #findTypes(needs: readonly Needs[]): Promise<Map<string, TypeCode>> {
    const found = new Map<string, TypeCode>();
    for (const { folder, hash } of needs) {
      const code = hash === undefined ? undefined : this.#loaded.get(`${folder} ${hash}`);
      if (code) found.set(folder, code);
    }
    for (const candidate of this.#folders) {
      const wanted = needs.filter(({ folder }) => !found.has(folder));
      if (wanted.length === 0) break;
      for (const [folder, code] of await candidate.loadCode(wanted)) found.set(folder, code);
    }
    for (const { folder, hash } of needs) {
      const code = found.get(folder);
      if (code && hash !== undefined) this.#loaded.set(`${folder} ${hash}`, code);
    }
    return found;
  }
}
