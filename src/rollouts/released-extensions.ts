import { z } from "zod";
import type { Codec } from "../core/codecs/codec.ts";
import { parseJson } from "../core/json/parse.ts";
import { stringifyJson } from "../core/json/stringify.ts";
import { equalJson, type JsonObject, toJsonValue } from "../core/json/value.ts";
import { type CoreExtensions, extensionsOf } from "../core/loading/extensions.ts";
import type { Operation, StepEffects } from "../core/migrations/operation.ts";
import type { Registry } from "../core/registry/registry.ts";
import { codeDigests, codeHash } from "./code-hash.ts";

/**
 * What a release knows of the module that its registry.json names. The code comes from each worker's own folder.
 * The rest lets a process without that code load the release all the same, to mask by it and to park its messages.
 */
export interface ReleasedExtensions {
  /** Of the module and what it imports. */
  hash: string;
  codecs: { name: string; encodes: boolean; typeKeys: string[]; suffix?: string }[];
  producers: { name: string; writes: boolean }[];
  /** Each distinct step of its operations, as JSON text without `$comment`. */
  steps: { op: string; fields: string; effects: StepEffects; isReversible: boolean }[];
  /** The JSON Schema, as text, that its codecs made of each schema file's text. Where one text gave two, the second is by path. */
  schemas: [written: string, schema: string][];
}

/** Undefined when registry.json names no module, or one with nothing but transports. */
export function releasedExtensionsOf(dir: string, registry: Registry): ReleasedExtensions | undefined {
  const { own } = extensionsOf(registry);
  const { codecs = [], producers = [], operations = [] } = own?.extensions ?? {};
  if (!own || codecs.length + producers.length + operations.length === 0) return undefined;
  const versions = registry.types.flatMap((type) => type.versions);
  const steps = versions.flatMap(({ migration }) =>
    (migration?.up ?? []).flatMap(({ operation: { op, $comment: _comment, ...fields }, effects }) => {
      if (!operations.some(({ name }) => name === op)) return [];
      const { path, moves, swapsKeys, removes } = effects;
      const isReversible = migration?.irreversible === undefined;
      return {
        op: String(op),
        fields: stringifyJson(fields),
        effects: { path, moves, swapsKeys, removes },
        isReversible,
      };
    }),
  );
  const byText = new Map<string, string>();
  const schemas = versions.flatMap(({ schema, schemaFile }): ReleasedExtensions["schemas"] => {
    const language = codecs.find(
      ({ schemaFiles }) => schemaFiles && schema.file.endsWith(schemaFiles.suffix),
    )?.schemaFiles;
    if (!language || !schemaFile) return [];
    const { text, path } = schemaFile;
    const made = stringifyJson(toJsonValue(language.toJsonSchema(text, schemaFile)));
    if (!byText.has(text)) byText.set(text, made);
    return [[byText.get(text) === made ? text : path, made]];
  });
  return {
    hash: codeHash(codeDigests(dir, own.file)),
    codecs: codecs.map(({ name, encode, typeKeys = {}, schemaFiles }) => ({
      name,
      encodes: encode !== undefined,
      typeKeys: Object.keys(typeKeys),
      suffix: schemaFiles?.suffix,
    })),
    producers: producers.map(({ name, write }) => ({ name, writes: write !== undefined })),
    steps: [...new Map(steps.map((step) => [JSON.stringify(step), step])).values()],
    schemas,
  };
}

/** Extensions with the released names and declarations. They recognise no message, and their work is to call `absent`. */
export function standInsFor(released: ReleasedExtensions, absent: () => never): CoreExtensions {
  const schemas = new Map(released.schemas);
  const codecs = released.codecs.map(
    ({ name, encodes, typeKeys, suffix }): Codec => ({
      name,
      mediaTypes: [],
      recognises: () => false,
      decode: absent,
      encode: encodes ? absent : undefined,
      typeKeys: Object.fromEntries(typeKeys.map((key) => [key, z.unknown()])),
      schemaFiles:
        suffix === undefined
          ? suffix
          : {
              suffix,
              toJsonSchema: (text, file) =>
                parseJson(schemas.get(file?.path ?? text) ?? schemas.get(text) ?? "true") as object,
            },
    }),
  );
  const operations = [...new Set(released.steps.map(({ op }) => op))].map(
    (name): Operation<JsonObject> => ({
      name,
      fields: z.custom<JsonObject>(),
      compile(fields) {
        const steps = released.steps.filter((each) => each.op === name && isAlike(each.fields, fields));
        const down = steps.some(({ isReversible }) => isReversible) ? absent : "it had none when it was released";
        return { ...steps[0]?.effects, up: absent, down };
      },
    }),
  );
  const producers = released.producers.map(({ name, writes }) => ({
    name,
    read: () => undefined,
    write: writes ? absent : undefined,
  }));
  return { codecs, producers, operations };
}

/** The conditions of a step are no fields of its operation. */
function isAlike(released: string, fields: JsonObject): boolean {
  const { when: _when, inverseWhen: _inverseWhen, ...own } = parseJson(released) as JsonObject;
  return equalJson(own, fields);
}
