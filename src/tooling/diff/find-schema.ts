import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { extensionsOfFolder, readRegistryFolder } from "../../core/loading/folder.ts";
import { getVersion, type Registry, type TypeVersion } from "../../core/registry/registry.ts";
import { isNativeFile } from "../../core/schemas/native.ts";
import { buildSchemasOnly } from "../schemas-only.ts";
import { readNativeFile } from "./native-file.ts";
import { isFile, readSchemaFile } from "./schema-file.ts";

const DEFAULT_REGISTRY = "schemas";

/** The schema in a file, or of `Name@version` in the registry at `dir`. `message` picks one of a .proto. Throws a SetupError. */
export async function findSchema(
  text: string,
  dir: string | undefined,
  message?: string,
): Promise<Pick<TypeVersion, "schema" | "schemaFile"> & { warnings: Problem[] }> {
  if (isFile(text) && isNativeFile(text)) {
    const version = message === undefined ? await versionInFile(text, dir) : undefined;
    return { ...(version ?? readNativeFile(text, message)), warnings: [] };
  }
  if (isFile(text)) {
    try {
      return readSchemaFile(text);
    } catch (error) {
      const version = await versionInFile(text, dir);
      if (!version) throw error;
      return { schema: version.schema, warnings: [] };
    }
  }
  if (/\.(?:json|ya?ml|proto|avsc)$/i.test(text) || (dir === undefined && !existsSync(DEFAULT_REGISTRY))) {
    throw new SetupError([{ file: text, message: "is no file. Give a schema file, or Name@version with --schemas." }]);
  }
  const registry = await readRegistry(dir ?? DEFAULT_REGISTRY);
  try {
    const { type, version } = registry.get(text);
    const { schema, schemaFile } = version === undefined ? type.newest : getVersion(type, version);
    return { schema, schemaFile, warnings: registry.warnings.filter(({ file }) => file === schema.file) };
  } catch (error) {
    throw new SetupError([{ file: dir ?? DEFAULT_REGISTRY, message: messageOf(error) }]);
  }
}

/** A version's file may refer to others by name or `$id`, which only its registry can resolve. */
async function versionInFile(file: string, given: string | undefined): Promise<TypeVersion | undefined> {
  if (given === undefined && !/v\d[\w.-]*\.(?:schema\.(?:json|ya?ml)|proto|avsc)$/.test(file)) return undefined;
  const dir = given ?? dirname(dirname(resolve(file)));
  try {
    const versions = (await readRegistry(dir)).types.flatMap((type) => type.versions);
    return versions.find(({ schema }) => resolve(join(dir, schema.file)) === resolve(file));
  } catch (error) {
    if (given !== undefined) throw error;
    return undefined;
  }
}

async function readRegistry(dir: string): Promise<Registry> {
  const extensions = await extensionsOfFolder(dir);
  const problems: Problem[] = [];
  return buildSchemasOnly(readRegistryFolder(dir, problems, extensions).files, extensions, problems);
}
