import { posix } from "node:path";
import { type Problem, SetupError } from "../base/problems.ts";
import { buildRegistry } from "../core/loading/build.ts";
import type { CoreExtensions } from "../core/loading/extensions.ts";
import { isMigrationFile, type RegistryFiles, sourceFromFiles } from "../core/loading/files.ts";
import { readRegistryFolder } from "../core/loading/folder.ts";
import type { Registry } from "../core/registry/registry.ts";

export interface SchemasOnly {
  /** Its types have no migrations and no models. */
  registry: Registry;
  /** The path of each model file from the registry, by its folder. */
  modelFiles: ReadonlyMap<string, string>;
}

/** Reads a registry whose migrations and models are still being written, and may not load. Throws a SetupError. */
export function loadSchemasOnly(dir: string, extensions: CoreExtensions): SchemasOnly {
  const problems: Problem[] = [];
  const { files, modelFiles } = readRegistryFolder(dir, problems, extensions);
  const registry = buildSchemasOnly(files, extensions, problems);
  if (registry.types.length === 0) throw new SetupError([{ file: dir, message: "holds no types" }]);
  return { registry, modelFiles: new Map(modelFiles.map((file) => [posix.dirname(file), file])) };
}

/** The registry without its migrations, for which no model has to be imported. Throws a SetupError. */
export function buildSchemasOnly(files: RegistryFiles, extensions: CoreExtensions, problems: Problem[] = []): Registry {
  const kept = Object.entries(files).filter(([file]) => !isMigrationFile(file));
  const source = sourceFromFiles(Object.fromEntries(kept), new Map(), problems, extensions);
  return buildRegistry({ ...source, isSchemasOnly: true }, problems);
}
