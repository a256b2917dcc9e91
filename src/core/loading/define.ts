import type { FromSchema, JSONSchema } from "json-schema-to-ts";
import { messageOf } from "../../base/fault.ts";
import { SetupError } from "../../base/problems.ts";
import type { BuiltInTypeKeys } from "../codecs/settings.ts";
import type { Decimal } from "../json/decimal.ts";
import { toJsonValue } from "../json/value.ts";
import type { MigrationOperation } from "../migrations/migration.ts";
import type { FieldCheck, TypeCode } from "../registry/model.ts";
import type { Registry } from "../registry/registry.ts";
import type { RegistrySettingsInput, TypeSettingsInput } from "../registry/settings.ts";
import { buildRegistry, type TypeSource } from "./build.ts";
import type { CoreExtensions } from "./extensions.ts";

/** What Zod, ArkType and other libraries that follow Standard JSON Schema make. */
interface StandardSchema<Input = unknown> {
  readonly "~standard": {
    readonly types?: { readonly input: Input } | undefined;
    readonly jsonSchema?: { input(options: { target: string }): object };
  };
}

export interface VersionDefinition {
  version: string;
  /** A JSON Schema, or an object that gives one by Standard JSON Schema. Of that only the JSON Schema is used. */
  schema: object | boolean;
  /** From the version before. */
  migration?: readonly MigrationOperation[];
}

/** What type.json and model.ts would hold. List the versions oldest first: the last gives the inferred type. */
export interface TypeOptions<Name extends string, Versions>
  extends Omit<TypeSettingsInput, "$schema">,
    BuiltInTypeKeys {
  name: Name;
  versions: Versions;
  functions?: TypeCode["functions"];
  checks?: Record<string, FieldCheck>;
  /** The keys of type.json that codecs of your own declare. */
  codecKeys?: Record<string, unknown>;
}

export interface TypeDefinition<Name extends string = string, Built = unknown>
  extends TypeOptions<Name, readonly VersionDefinition[]> {
  model?: (new (data: never) => Built) | ((data: never) => Built);
}

type NewestSchema<Versions> = Versions extends readonly [...unknown[], { schema: infer Schema }] ? Schema : unknown;

type Plain<Schema> =
  Schema extends StandardSchema<infer Input>
    ? Input
    : Schema extends JSONSchema
      ? FromSchema<Schema, { keepDefaultedPropertiesOptional: true }>
      : unknown;

type Revived<Schema> =
  Schema extends StandardSchema<infer Input>
    ? Input
    : Schema extends JSONSchema
      ? FromSchema<
          Schema,
          {
            keepDefaultedPropertiesOptional: true;
            deserialize: [
              { pattern: { type: "string"; format: "date-time" }; output: Date },
              { pattern: { type: "integer" | "string"; format: "int64" }; output: bigint },
              { pattern: { type: "number" | "string"; format: "decimal" }; output: Decimal },
            ];
          }
        >
      : unknown;

/** Describes a type in code. Handlers for it get the model's instances or, with no model, the newest schema's data. */
export function defineType<
  const Name extends string,
  const Versions extends readonly VersionDefinition[],
  Built,
  Data = Revived<NewestSchema<Versions>>,
>(
  options: TypeOptions<Name, Versions> & { model: ((data: NoInfer<Data>) => Built) | (new (data: never) => Built) },
): TypeDefinition<Name, NoInfer<Built>>;
export function defineType<
  const Name extends string,
  const Versions extends readonly VersionDefinition[],
  Data = Plain<NewestSchema<Versions>>,
>(options: TypeOptions<Name, Versions>): TypeDefinition<Name, NoInfer<Data>>;
export function defineType(options: TypeDefinition): TypeDefinition {
  return options;
}

type ObjectsOf<Types extends readonly TypeDefinition[]> = {
  [Type in Types[number] as Type["name"]]: Type extends TypeDefinition<string, infer Built> ? Built : never;
};

export interface RegistryOptions
  extends Omit<RegistrySettingsInput, "$schema" | "format" | "extensions">,
    CoreExtensions {}

/** A registry of types defined in code. Throws one SetupError that lists every problem. */
export function createRegistry<const Types extends readonly TypeDefinition[]>(
  types: Types,
  { codecs, producers, operations, ...settings }: RegistryOptions = {},
): Registry<ObjectsOf<Types>> {
  return buildRegistry({
    settings,
    types: types.map(sourceFromDefinition),
    sharedSchemas: [],
    extensions: { codecs, producers, operations },
  });
}

export function sourceFromDefinition({
  versions,
  model,
  functions,
  checks,
  codecKeys,
  ...settings
}: TypeDefinition): TypeSource {
  return {
    folder: settings.name,
    name: settings.name,
    settings: { ...codecKeys, ...settings },
    versions: versions.map(({ version, schema, migration }) => ({
      version: String(version),
      schema: toJsonValue(jsonSchemaOf(schema, `${settings.name}@${version}`)),
      migration: migration && toJsonValue(migration),
    })),
    code: { file: settings.name, construct: model, functions: functions ?? {}, checks },
  };
}

/** Of the input, since that is what a message holds. Throws a SetupError. */
function jsonSchemaOf(schema: object | boolean, file: string): unknown {
  const standard = (schema as Partial<StandardSchema>)["~standard"];
  if (!standard) return schema;
  try {
    if (standard.jsonSchema) return standard.jsonSchema.input({ target: "draft-2020-12" });
    throw new Error("its library does not offer Standard JSON Schema; Zod does from 4.2, though not in zod/mini");
  } catch (error) {
    throw new SetupError([{ file, at: "schema", message: `has no JSON Schema: ${messageOf(error)}` }]);
  }
}
