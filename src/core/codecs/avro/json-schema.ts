import { FaultError } from "../../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../../base/limits.ts";
import { formatPointer } from "../../json/pointer.ts";
import type { JsonObject, JsonValue } from "../../json/value.ts";
import { defaultBytes } from "./defaults.ts";
import { conversionOf } from "./logical.ts";
import { compileReader } from "./reader.ts";
import { type AvroType, branchesOf, type Field, type RecordType, type UnionType } from "./types.ts";

const BYTES = { type: "string", contentEncoding: "base64" };
const NOTHING = { not: {} };
const PRIMITIVE_SCHEMAS = {
  null: { type: "null" },
  boolean: { type: "boolean" },
  int: { type: "integer", minimum: -(2 ** 31), maximum: 2 ** 31 - 1 },
  long: { type: "integer", format: "int64" },
  float: { type: "number" },
  double: { type: "number" },
  bytes: BYTES,
  string: { type: "string" },
};

/** The schema of the data that `root` is read as. Throws an Error for a default that does not fit its field. */
export function jsonSchemaOf(root: AvroType): JsonObject {
  const uses = new Map<RecordType, number>();
  countUses(root, uses);
  const isShared = (type: RecordType): boolean => (uses.get(type) as number) > 1;

  // A record's mark is on its fields, since one on a whole message would cover every type.
  const schemaOf = (type: AvroType): JsonObject =>
    type.isSensitive && type.kind !== "record" ? { ...unmarked(type), "x-sensitive": true } : unmarked(type);
  const unmarked = (type: AvroType): JsonObject => {
    const logical = conversionOf(type)?.schema;
    if (logical) return logical;
    switch (type.kind) {
      case "record":
        if (type === root) return { $ref: "#" };
        return isShared(type)
          ? { $ref: `#/$defs/${encodeURIComponent(formatPointer([type.name]).slice(1))}` }
          : record(type, schemaOf);
      case "union":
        return union(type, schemaOf);
      case "array":
        return { type: "array", items: schemaOf(type.items) };
      case "map":
        return { type: "object", additionalProperties: schemaOf(type.items) };
      case "enum":
        return type.symbols.length > 0 ? { type: "string", enum: type.symbols } : NOTHING;
      case "fixed": {
        const length = Math.ceil(type.size / 3) * 4;
        return {
          ...BYTES,
          minLength: length,
          maxLength: length,
          pattern: `^[^=]*${"=".repeat((length / 4) * 3 - type.size)}$`,
        };
      }
      default:
        return PRIMITIVE_SCHEMAS[type.kind];
    }
  };
  const shared = [...uses.keys()].filter((type) => type !== root && isShared(type));
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    ...(root.kind === "record" ? record(root, schemaOf) : schemaOf(root)),
    ...(shared.length > 0 && { $defs: Object.fromEntries(shared.map((type) => [type.name, record(type, schemaOf)])) }),
  };
}

type SchemaOf = (type: AvroType) => JsonObject;

function countUses(type: AvroType, uses: Map<RecordType, number>): void {
  if (type.kind === "union") for (const branch of type.branches) countUses(branch, uses);
  if ("items" in type) countUses(type.items, uses);
  if (type.kind !== "record") return;
  const before = uses.get(type) ?? 0;
  uses.set(type, before + 1);
  if (before === 0) for (const field of type.fields) countUses(field.type, uses);
}

function record({ fields, doc, isSensitive }: RecordType, schemaOf: SchemaOf): JsonObject {
  const required = fields.filter((field) => field.default === undefined).map(({ name }) => name);
  const alwaysRead = fields.filter((field) => field.default !== undefined).map(({ name }) => name);
  return {
    ...(doc && { description: doc }),
    type: "object",
    properties: Object.fromEntries(fields.map((field) => [field.name, property(field, schemaOf, isSensitive)])),
    ...(required.length > 0 && { required }),
    ...(alwaysRead.length > 0 && { "x-always-read": alwaysRead }),
  };
}

function property(field: Field, schemaOf: SchemaOf, isInMarked = false): JsonObject {
  const data = defaultData(field);
  return {
    ...schemaOf(field.type),
    ...(field.doc && { description: field.doc }),
    ...(data !== undefined && { default: data }),
    ...((field.isSensitive || isInMarked) && { "x-sensitive": true }),
  };
}

/** Undefined also for a default that has no JSON form, such as NaN. */
function defaultData(field: Field): JsonValue | undefined {
  const bytes = defaultBytes(field);
  if (field.default === null) return null;
  try {
    return bytes && compileReader(field.type)(bytes, 0, { limits: DEFAULT_LIMITS });
  } catch (thrown) {
    if (thrown instanceof FaultError) return undefined;
    throw thrown;
  }
}

function union(type: UnionType, schemaOf: SchemaOf): JsonObject {
  const alternatives = branchesOf(type).map(({ type: branch, wrapper }): JsonObject => {
    if (wrapper === undefined) return schemaOf(branch);
    return { type: "object", properties: { [wrapper]: schemaOf(branch) }, required: [wrapper], maxProperties: 1 };
  });
  if (alternatives.length < 2) return alternatives[0] ?? NOTHING;
  const [only, ...others] = alternatives.filter((each) => each.type !== "null");
  if (!only?.type || others.length > 0) return { anyOf: alternatives };
  return { ...only, type: [only.type, "null"], ...(Array.isArray(only.enum) && { enum: [...only.enum, null] }) };
}
