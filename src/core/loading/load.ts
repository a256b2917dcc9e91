import { join, posix, resolve } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { isWarning, type Problem } from "../../base/problems.ts";
import { codeFromExports, type TypeCode } from "../registry/model.ts";
import type { Registry } from "../registry/registry.ts";
import { buildRegistry } from "./build.ts";
import { sourceFromDefinition, type TypeDefinition } from "./define.ts";
import type { CoreExtensions } from "./extensions.ts";
import { type RegistryFiles, sourceFromFiles } from "./files.ts";
import { extensionsOfFolder, readRegistryFolder } from "./folder.ts";
import { createImporter } from "./user-module.ts";

export interface LoadOptions extends CoreExtensions {
  /** Types defined in code, beside those of the folder. */
  types?: readonly TypeDefinition[];
}

/** Reads a registry folder, with the extensions that its registry.json names. Throws one SetupError that lists every problem by file. */
export async function loadRegistry<Objects = Record<string, unknown>>(
  dir: string,
  options: LoadOptions = {},
): Promise<Registry<Objects>> {
  return (await loadWithFiles<Objects>(dir, options)).registry;
}

/** Also gives the very files that the registry was made from. */
export async function loadWithFiles<Objects = Record<string, unknown>>(
  dir: string,
  options: LoadOptions & { mayBeEmpty?: boolean } = {},
): Promise<{ registry: Registry<Objects>; files: RegistryFiles }> {
  const problems: Problem[] = [];
  const extensions = await extensionsOfFolder(dir, options);
  const { files, modelFiles } = readRegistryFolder(dir, problems, extensions);
  const source = sourceFromFiles(files, await loadCode(dir, modelFiles, problems), problems, extensions);
  const types = [...source.types, ...(options.types ?? []).map(sourceFromDefinition)];
  if (types.length === 0 && problems.every(isWarning) && !options.mayBeEmpty) {
    problems.push({
      file: dir,
      message: "holds no types; add a folder such as shop.OrderPlaced with a v1.schema.json",
    });
  }
  return { registry: buildRegistry({ ...source, types }, problems), files };
}

/** Imports the model files, and returns their code by folder. */
export async function loadCode(
  dir: string,
  modelFiles: readonly string[],
  problems: Problem[],
): Promise<Map<string, TypeCode>> {
  const code = new Map<string, TypeCode>();
  if (modelFiles.length === 0) return code;
  const importFile = await createImporter();
  for (const file of modelFiles) {
    const folder = posix.dirname(file);
    const other = code.get(folder)?.file;
    try {
      if (other) problems.push({ file, message: `stands beside ${other}; keep one of them` });
      else code.set(folder, codeFromExports(file, await importFile(resolve(join(dir, file)))));
    } catch (error) {
      problems.push({ file, message: `cannot be imported: ${messageOf(error)}` });
    }
  }
  return code;
}
