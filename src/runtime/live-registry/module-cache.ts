import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import { codeDigests, codeHash, type Digests } from "../../rollouts/code-hash.ts";

/** The code files of a registry folder, as last seen. */
export interface FolderCode {
  dir: string;
  /** Paths of the model files and the extensions' module, from the folder. */
  models: readonly string[];
  /** Changes when any code file does. */
  fingerprint: string;
}

const { cache } = createRequire(import.meta.url);
/** Like the cache that they describe, these belong to the process. By folder, what its cached modules were read from. */
const cachedAs = new Map<string, string>();
/** The digests of files that Node itself has imported, and will never read again. By real path. */
const fixed = new Map<string, string>();

/**
 * Calls `load` with the models that `isWanted` accepts, given the hash of the code that importing each would run.
 * Changed code is imported anew. Unchanged code keeps its classes, so that a handler's `instanceof` still holds.
 */
export async function importFresh<T>(
  { dir, models, fingerprint }: FolderCode,
  isWanted: (model: string, hash: string) => boolean,
  load: (models: string[]) => Promise<T>,
): Promise<T> {
  const onDisk = new Map(models.map((model) => [model, digestsOrNone(dir, model)]));
  const state = fingerprint + codeHash(new Map([...onDisk.values()].flatMap((digests) => [...digests])));
  if ((cachedAs.get(dir) ?? state) !== state) forget(dir, [...onDisk.values()]);
  cachedAs.set(dir, state);

  const wanted = [...onDisk].filter(([model, digests]) => {
    const running = Array.from(digests, ([file, digest]) => [file, fixed.get(realPath(dir, file)) ?? digest] as const);
    return isWanted(model, codeHash(new Map(running)));
  });
  try {
    return await load(wanted.map(([model]) => model));
  } finally {
    for (const [, digests] of wanted) noteFixed(dir, digests);
  }
}

/** The files that have changed since Node imported them, and that only a restart reads again. */
export function filesNeedingRestart({ dir, models }: FolderCode): string[] {
  if (fixed.size === 0) return [];
  const onDisk = new Map(models.flatMap((model) => [...digestsOrNone(dir, model)]));
  return [...onDisk].flatMap(([file, digest]) => ((fixed.get(realPath(dir, file)) ?? digest) === digest ? [] : file));
}

/** The importer gives each module that it transpiles a `require` of its own. Other JavaScript went to Node. */
function noteFixed(dir: string, digests: Digests): void {
  const isNative = (file: string): boolean =>
    /\.[cm]?js$/.test(file) && !Object.hasOwn(cache[realPath(dir, file)] ?? {}, "require");
  if (![...digests.keys()].some(isNative)) return;
  for (const [file, digest] of digests) {
    const path = realPath(dir, file);
    if ((isNative(file) || file.endsWith(".json")) && !fixed.has(path)) fixed.set(path, digest);
  }
}

function forget(dir: string, code: readonly Digests[]): void {
  const roots = [dir, realPath(dir, ".")].map((root) => root + sep);
  for (const file of Object.keys(cache)) {
    const root = roots.find((each) => file.startsWith(each));
    if (root && !file.includes(`node_modules${sep}`, root.length)) delete cache[file];
  }
  // A link may lead out of the folder.
  for (const digests of code) for (const file of digests.keys()) delete cache[realPath(dir, file)];
}

/** A file may vanish while it is looked at. Importing reports what stays unreadable. */
function digestsOrNone(dir: string, model: string): Digests {
  try {
    return codeDigests(dir, model);
  } catch {
    return new Map();
  }
}

function realPath(dir: string, file: string): string {
  try {
    return realpathSync.native(join(dir, file));
  } catch {
    return join(dir, file);
  }
}
