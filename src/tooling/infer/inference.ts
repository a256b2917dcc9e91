import { type Problem, SetupError } from "../../base/problems.ts";
import { didYouMean } from "../../base/suggest.ts";
import { formatPointer } from "../../core/json/pointer.ts";
import type { JsonObject } from "../../core/json/value.ts";
import { JSON_TYPES } from "../../core/schemas/keywords.ts";
import type { JsonType } from "../../core/schemas/navigate.ts";
import { ID_KEY_PATTERN, MOST_VALUES, type Tally } from "./tally.ts";

export const DRAFT = "http://json-schema.org/draft-07/schema#";

export interface FieldReport {
  /** With `*` for the items of an array and the values of a map. */
  path: string;
  types: JsonType[];
  format: string | undefined;
  /** How many of the objects that could have had the field (`of`) had it with a value, and how many with null. */
  set: number;
  null: number;
  of: number;
  /** The number of different values, while they are few and scalar. */
  distinct: number | undefined;
}

export interface Inference {
  schema: JsonObject;
  fields: FieldReport[];
}

/** A schema that every sample fits. Only the fields at `enumPaths` are held to their values. Throws a SetupError. */
export function inferSchema(root: Tally, enumPaths: readonly string[] = []): Inference {
  const fields: FieldReport[] = [];
  const problems: Problem[] = [];
  const describe = (tally: Tally, path: string, of: number): JsonObject => {
    const types = typesOf(tally);
    const format = formatOf(tally);
    const nulls = tally.count("null");
    if (path !== "" && (tally.seen > 0 || of > 0)) {
      fields.push({ path, types, format, set: tally.seen - nulls, null: nulls, of, distinct: tally.values?.size });
    }
    const schema: JsonObject = {};
    // A field that was only ever null could hold anything.
    if (tally.seen > nulls) schema.type = types.length === 1 ? (types[0] as string) : types;
    if (format) schema.format = format;
    if (enumPaths.includes(path)) {
      if (tally.values) schema.enum = [...tally.values.values()];
      else problems.push({ file: "--enum", at: path, message: `holds objects, arrays or over ${MOST_VALUES} values` });
    }
    const objects = tally.count("object");
    const required = [...tally.fields].filter(([, field]) => field.seen === objects).map(([key]) => key);
    if (required.length > 0) schema.required = required;
    const properties = [...tally.fields].map(([key, field]) => [
      key,
      describe(field, path + formatPointer([key]), objects),
    ]);
    if (properties.length > 0) schema.properties = Object.fromEntries(properties);
    if (tally.entries) {
      const values = describe(tally.entries, `${path}/*`, tally.entries.seen);
      if (properties.length > 0) schema.patternProperties = { [ID_KEY_PATTERN]: values };
      else schema.additionalProperties = values;
    }
    if (tally.items?.seen) schema.items = describe(tally.items, `${path}/*`, tally.items.seen);
    return schema;
  };
  const schema = { $schema: DRAFT, ...describe(root, "", root.seen) };
  const paths = fields.map(({ path }) => path);
  for (const path of enumPaths.filter((each) => each !== "" && !paths.includes(each))) {
    problems.push({ file: "--enum", at: path, message: `is in no sample.${didYouMean(path, paths)}` });
  }
  if (problems.length > 0) throw new SetupError(problems);
  return { schema, fields };
}

export function typesOf({ types }: Tally): JsonType[] {
  return JSON_TYPES.toReversed().filter((type) => types.has(type) && !(type === "integer" && types.has("number")));
}

/** The numeric formats judge strings too, so a place that holds both gets none of them. */
function formatOf(tally: Tally): string | undefined {
  if (tally.types.has("string")) return tally.hasOnlyDoubtfulTexts ? undefined : tally.textFormats[0];
  if (!tally.needsExactness) return undefined;
  if (tally.types.has("number")) return "decimal";
  return tally.fitsInt64 ? "int64" : undefined;
}
