import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { extensionsOfFolder, readRegistryFolder } from "../../core/loading/folder.ts";
import { getVersion, type Registry } from "../../core/registry/registry.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { buildSchemasOnly } from "../schemas-only.ts";
import { isFile, readSchemaFile } from "./schema-file.ts";

const DEFAULT_REGISTRY = "schemas";

/** The schema in a file, or of `Name@version` in the registry at `dir`. Throws a SetupError. */
export async function findSchema(
  text: string,
  dir: string | undefined,
): Promise<{ schema: SchemaNode; warnings: Problem[] }> {
  if (isFile(text)) {
    try {
      return readSchemaFile(text);
    } catch (error) {
      const schema = await versionInFile(text, dir);
      if (!schema) throw error;
      return { schema, warnings: [] };
    }
  }
  if (/\.(?:json|ya?ml)$/i.test(text) || (dir === undefined && !existsSync(DEFAULT_REGISTRY))) {
    throw new SetupError([{ file: text, message: "is no file. Give a schema file, or Name@version with --schemas." }]);
  }
  const registry = await readRegistry(dir ?? DEFAULT_REGISTRY);
  try {
    const { type, version } = registry.get(text);
    const { schema } = version === undefined ? type.newest : getVersion(type, version);
    return { schema, warnings: registry.warnings.filter(({ file }) => file === schema.file) };
  } catch (error) {
    throw new SetupError([{ file: dir ?? DEFAULT_REGISTRY, message: messageOf(error) }]);
  }
}

/** A version's file may refer to others by name or `$id`, which only its registry can resolve. */
async function versionInFile(file: string, given: string | undefined): Promise<SchemaNode | undefined> {
  if (given === undefined && !/v\d[\w.-]*\.schema\.(?:json|ya?ml)$/.test(file)) return undefined;
  const dir = given ?? dirname(dirname(resolve(file)));
  try {
    const schemas = (await readRegistry(dir)).types.flatMap(({ versions }) => versions.map(({ schema }) => schema));
    return schemas.find((schema) => resolve(join(dir, schema.file)) === resolve(file));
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
