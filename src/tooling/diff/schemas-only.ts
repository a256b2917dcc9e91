import type { Problem } from "../../problems.ts";
import { buildRegistry, type RegistrySource } from "../../registry/build.ts";
import type { Registry } from "../../registry/registry.ts";

/** The registry without its migrations, for which no model has to be imported. Throws a SetupError. */
export function buildSchemasOnly(source: RegistrySource, problems: Problem[]): Registry {
  const types = source.types.map((type) => ({
    ...type,
    versions: type.versions.map(({ version, schema }) => ({ version, schema })),
  }));
  return buildRegistry({ ...source, types }, problems);
}
