import { exactNumber } from "../../json/decimal.ts";
import type { JsonObject, JsonValue } from "../../json/value.ts";
import {
  type EnumType,
  type Field,
  type FieldType,
  holdsNull,
  type MessageType,
  NON_FINITE_WORDS,
  NULL_VALUE,
  type ProtoSchema,
  type Scalar,
  wellKnownAs,
} from "./model.ts";

const INT_32 = { type: "integer", minimum: -(2 ** 31), maximum: 2 ** 31 - 1 };
const UINT_32 = { type: "integer", minimum: 0, maximum: 2 ** 32 - 1 };
const INT_64 = { type: "integer", format: "int64" };
const UINT_64 = { type: "integer", minimum: 0, maximum: exactNumber("18446744073709551615") };

const SCALAR_SCHEMAS: Readonly<Record<Scalar, JsonObject>> = {
  double: { type: "number" },
  float: { type: "number" },
  int32: INT_32,
  sint32: INT_32,
  sfixed32: INT_32,
  uint32: UINT_32,
  fixed32: UINT_32,
  int64: INT_64,
  sint64: INT_64,
  sfixed64: INT_64,
  uint64: UINT_64,
  fixed64: UINT_64,
  bool: { type: "boolean" },
  string: { type: "string" },
  bytes: { type: "string", contentEncoding: "base64" },
};

/** The JSON Schema of the data that the version's message is read as. */
export function jsonSchemaOf(schema: ProtoSchema): JsonObject {
  return new Describer(schema).whole();
}

class Describer {
  readonly #schema: ProtoSchema;
  readonly #referred = new Set<MessageType>();

  constructor(schema: ProtoSchema) {
    this.#schema = schema;
  }

  whole(): JsonObject {
    const { root } = this.#schema;
    const described = wellKnownAs(root) ? this.#value(root) : this.#message(root);
    const definitions: JsonObject = {};
    for (const message of this.#referred) definitions[message.name] = this.#message(message);
    return this.#referred.size > 0 ? { ...described, $defs: definitions } : described;
  }

  #message({ fields, comment }: MessageType): JsonObject {
    const named = (...shapes: Field["shape"][]): string[] =>
      fields.filter(({ shape }) => shapes.includes(shape)).map(({ name }) => name);
    const required = named("required");
    const alwaysRead = named("implicit", "repeated", "map");
    return {
      type: "object",
      ...(comment && { description: comment }),
      properties: Object.fromEntries(fields.map((field) => [field.name, this.#field(field)])),
      ...(required.length > 0 && { required }),
      ...(alwaysRead.length > 0 && { "x-always-read": alwaysRead }),
    };
  }

  #field(field: Field): JsonObject {
    const stated = defaultOf(field);
    return {
      ...this.#shaped(field),
      ...(field.comment && { description: field.comment }),
      ...(stated !== undefined && { default: stated }),
      ...(field.isDeprecated && { deprecated: true }),
      ...(field.isSensitive && { "x-sensitive": true }),
    };
  }

  #shaped({ type, shape, keyType = "string" }: Field): JsonObject {
    const value = this.#value(type);
    if (shape === "repeated") return { type: "array", items: value };
    if (shape === "map") return { type: "object", additionalProperties: value, ...keysOf(keyType) };
    return shape === "optional" && !holdsNull(type) ? orNull(value) : value;
  }

  #value(type: FieldType): JsonObject {
    if ((type === "double" || type === "float") && this.#schema.keepsNonFinite)
      return { anyOf: [{ type: "number" }, { type: "string", enum: [...NON_FINITE_WORDS] }] };
    if (typeof type === "string") return { ...SCALAR_SCHEMAS[type] };
    if (type.kind === "enum") return this.#enum(type);
    switch (wellKnownAs(type)) {
      case "wrapper":
        return this.#value((type.fields[0] as Field).type);
      case "Timestamp":
        return { type: "string", format: "date-time" };
      case "Duration":
        return { type: "string", format: "duration" };
      case "Struct":
        return { type: "object" };
      case "ListValue":
        return { type: "array" };
      case "Value":
        return {};
      case "Any": {
        // With a declared field, even @type, `prune` would drop the others.
        const mayHoldSecret = [...this.#schema.messages.values()].some(({ fields }) =>
          fields.some(({ isSensitive }) => isSensitive),
        );
        return { type: "object", ...(mayHoldSecret && { "x-sensitive": true }) };
      }
      default:
        if (type === this.#schema.root) return { $ref: "#" };
        this.#referred.add(type);
        return { $ref: `#/$defs/${type.name}` };
    }
  }

  #enum({ name, values }: EnumType): JsonObject {
    if (name === NULL_VALUE) return { type: "null" };
    const names = { type: "string", enum: [...values.keys()] };
    return this.#schema.keepsUnknownEnums ? { anyOf: [names, { ...INT_32 }] } : names;
  }
}

/** Null is how Avro, XML and Protobuf's own JSON say that a field is not set. */
function orNull(schema: JsonObject): JsonObject {
  const { type, enum: names, anyOf = [schema] } = schema;
  if (type === undefined) return { anyOf: [...(anyOf as JsonValue[]), { type: "null" }] };
  return { ...schema, type: [type, "null"], ...(Array.isArray(names) && { enum: [...names, null] }) };
}

function keysOf(type: Scalar): JsonObject {
  if (type === "string") return {};
  if (type === "bool") return { propertyNames: { enum: ["false", "true"] } };
  return { propertyNames: { pattern: /^[uf]/.test(type) ? "^(0|[1-9][0-9]*)$" : "^(0|-?[1-9][0-9]*)$" } };
}

/** Only where the parser has kept it exactly, which it does not for bytes, long numbers or escapes beyond ASCII. */
function defaultOf({ type, default: stated }: Field): JsonValue | undefined {
  if (typeof stated === "number") return Math.abs(stated) <= Number.MAX_SAFE_INTEGER ? stated : undefined;
  if (typeof stated === "string") return type === "bytes" || /[\x80-\xff]/.test(stated) ? undefined : stated;
  return typeof stated === "boolean" ? stated : undefined;
}
