import { describeProblem } from "../../base/problems.ts";
import type { JsonObject } from "../json/value.ts";
import { applicableNodes, fieldsOf } from "../schemas/navigate.ts";
import type { RegisteredType, TypeVersion } from "./registry.ts";

export interface TypeDescription {
  name: string;
  description: string | undefined;
  aliases: string[];
  /** Set for a generic type. */
  typeParameters?: string[];
  constants: Record<string, string | number | boolean>;
  hasModel: boolean;
  versions: VersionDescription[];
}

export interface VersionDescription {
  version: string;
  /** Set for a schema that is no JSON Schema, such as a .proto. */
  file?: string;
  fields: { name: string; required: boolean }[];
  /** The operations that lead here from the version before. */
  steps: JsonObject[];
  /** Why there is no way back down, if there is none. */
  irreversible: string | undefined;
}

export function describeType({ name, settings, model, versions }: RegisteredType): TypeDescription {
  const { description, aliases = [], typeParameters, constants = {} } = settings;
  return {
    name,
    description,
    aliases,
    typeParameters,
    constants,
    hasModel: model !== undefined,
    versions: versions.map(describeVersion),
  };
}

function describeVersion({ version, schema, schemaFile, migration }: TypeVersion): VersionDescription {
  return {
    version,
    file: schemaFile?.path,
    fields: Array.from(fieldsOf(applicableNodes(schema)), ([name, required]) => ({ name, required })),
    steps: migration?.up.map(({ operation }) => operation) ?? [],
    irreversible: migration?.irreversible && describeProblem(migration.irreversible),
  };
}
