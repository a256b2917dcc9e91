import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import { Decimal } from "../../json/decimal.ts";
import { mapMembers } from "../../json/members.ts";
import {
  equalJson,
  getOwn,
  isJsonNumber,
  isJsonObject,
  type JsonObject,
  type JsonValue,
  setOwn,
} from "../../json/value.ts";
import { allowedTypes, itemNodes, ownPropertyNodes, sameValueNodes, typeOf } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { cannotHold, textAt } from "../convention.ts";
import { LOGICAL_TYPES } from "./connect-types.ts";

/** A value as Kafka Connect writes it, and the schema that it is sent with. */
export interface Described {
  schema: JsonObject;
  value: JsonValue;
}

const BITS = new Map(Object.entries({ int8: 8, int16: 16, int32: 32, int64: 64 }));
const NEW_TYPES = { boolean: "boolean", string: "string", integer: "int64", number: "double" };
const fieldsBySchema = new WeakMap<JsonObject, Map<JsonValue | undefined, JsonObject>>();

/** Reads the logical types. Throws a FaultError. */
export function plainValue(value: JsonValue, schema: JsonValue | undefined): JsonValue {
  if (value === null || !isJsonObject(schema)) return value;
  const name = textAt(schema, "name");
  const logical = LOGICAL_TYPES.get(name);
  if (logical) {
    const plain = unlessOutOfRange(() => logical.read(value, schema));
    if (plain !== undefined) {
      currentBudget().takeData(plain);
      return plain;
    }
    throw new FaultError("UNDECODABLE", `Not a ${name} that can be read`, {
      expected: "a value of the type that the message's schema gives; a date is in the years 0 to 9999",
      remedy: "To read the values as they are sent, have the type's schema describe the envelope's \"payload\".",
    });
  }
  if (schema.type === "struct") return mapMembers(value, (each, key) => plainValue(each, fieldsIn(schema).get(key)));
  if (schema.type === "array") return mapMembers(value, (item) => plainValue(item, schema.items));
  if (schema.type !== "map") return value;
  // A map whose keys are not text is a list of pairs.
  const pair = (entry: JsonValue): JsonValue =>
    mapMembers(entry, (each, at) => plainValue(each, at === 0 ? schema.keys : schema.values));
  return mapMembers(value, Array.isArray(value) ? pair : (each) => plainValue(each, schema.values));
}

/** The JSON Schemas of a value, as far as they are known. */
export interface Wanted {
  nodes: readonly SchemaNode[];
  /** Set when `nodes` are about the row in this field, and not about the value itself. */
  within?: string;
}

/**
 * The reverse of `plainValue`, for a value that may have been migrated. It keeps the type that it was `sent` with where that
 * holds it exactly, and otherwise gets the plainest that does. Throws a FaultError.
 */
export function described(value: JsonValue, sent: Described | undefined, wanted: Wanted): Described {
  if (sent && equalJson(value, plainValue(sent.value, sent.schema))) return sent;
  const kept = sent && inSameType(value, sent, wanted);
  if (kept) return kept;
  if (isJsonObject(value))
    return struct(value, { schema: { type: "struct", fields: [], optional: true }, value }, wanted);
  if (Array.isArray(value)) {
    const { schema, values } = alike(
      value,
      () => undefined,
      (at) => below(wanted, at),
    );
    return { schema: { type: "array", items: schema, optional: true }, value: values };
  }
  return { schema: { type: newTypeOf(value, wanted), optional: true }, value };
}

function inSameType(value: JsonValue, sent: Described, wanted: Wanted): Described | undefined {
  const { schema } = sent;
  if (value === null) return { schema: { ...schema, optional: true }, value };
  const logical = LOGICAL_TYPES.get(textAt(schema, "name"));
  if (logical) {
    const written = unlessOutOfRange(() => logical.write(value, schema, sent.value));
    // A number that a decimal cannot hold would lose digits as a double.
    if (written === undefined && isJsonNumber(value) && schema.type === "bytes")
      refuse(`a decimal of the scale ${textAt(schema.parameters, "scale")}`);
    return written === undefined ? undefined : { schema, value: written };
  }
  if (schema.type === "struct") return isJsonObject(value) ? struct(value, sent, wanted) : undefined;
  const part =
    schema.type === "array" && Array.isArray(value)
      ? "items"
      : schema.type === "map" && isJsonObject(value) && "values";
  if (!part) return holds(schema.type, value) ? { schema, value } : undefined;
  const keys = Object.keys(value);
  const before = isJsonObject(schema[part]) ? schema[part] : {};
  const old = (sent.value ?? {}) as JsonObject;
  const { schema: after, values } = alike(
    Object.values(value),
    (at) => ({ schema: before, value: getOwn(old, keys[at] ?? "") ?? null }),
    (at) => below(wanted, part === "items" ? at : (keys[at] as string)),
  );
  const written = part === "items" ? values : Object.fromEntries(keys.map((key, at) => [key, values[at] as JsonValue]));
  return { schema: { ...schema, [part]: after }, value: written };
}

function struct(object: JsonObject, sent: Described, wanted: Wanted): Described {
  const before = isJsonObject(sent.value) ? sent.value : {};
  const sentAs = (key: string): Described | undefined => {
    const schema = fieldsIn(sent.schema).get(key);
    return schema && { schema, value: getOwn(before, key) ?? null };
  };
  const gone = Object.keys(before).flatMap((key) => (Object.hasOwn(object, key) ? [] : (sentAs(key) ?? [])));
  const fields: JsonObject[] = [];
  const value: JsonObject = {};
  for (const [key, member] of Object.entries(object)) {
    const field = described(member, sentAs(key) ?? renamedFrom(gone, member), below(wanted, key));
    fields.push({ ...field.schema, field: key });
    setOwn(value, key, field.value);
  }
  return { schema: { ...sent.schema, fields }, value };
}

/** A renamed field is known by its value. */
function renamedFrom(gone: readonly Described[], value: JsonValue): Described | undefined {
  const [first, ...others] = gone.filter((each) => equalJson(plainValue(each.value, each.schema), value));
  const typeIn = ({ schema }: Described): JsonObject => ({ ...schema, field: null, optional: null });
  if (first && others.some((other) => !equalJson(typeIn(other), typeIn(first))))
    refuse("to know the type of a renamed field, whose value several old fields of different types had");
  return first;
}

/** The items of an array or the values of a map, which have one schema. */
function alike(
  members: readonly JsonValue[],
  sentAt: (at: number) => Described | undefined,
  wantedAt: (at: number) => Wanted,
): { schema: JsonObject; values: JsonValue[] } {
  const all = members.map((member, at) => described(member, sentAt(at), wantedAt(at)));
  const [first, ...others] = all.filter(({ value }) => value !== null);
  const { schema } = first ?? sentAt(0) ?? described(null, undefined, wantedAt(0));
  if (others.some((other) => !equalJson(other.schema, schema))) refuse("one type for all the items of a list or map");
  const values = all.map(({ value }) => value);
  return { schema: values.includes(null) ? { ...schema, optional: true } : schema, values };
}

function holds(type: JsonValue | undefined, value: JsonValue): boolean {
  const bits = BITS.get(type as string);
  if (bits !== undefined) {
    const whole =
      typeOf(value) === "integer" ? unlessOutOfRange(() => new Decimal(String(value)).toBigInt()) : undefined;
    return whole !== undefined && BigInt.asIntN(bits, whole) === whole;
  }
  if (type === "double") return typeof value === "number";
  if (type === "float") return typeof value === "number" && Number(Math.fround(value).toPrecision(7)) === value;
  if (type === "bytes") return typeof value === "string" && Buffer.from(value, "base64").toString("base64") === value;
  return (type === "string" || type === "boolean") && typeof value === type;
}

/** The JSON Schema decides where it can, so that the type does not vary with the value. */
function newTypeOf(value: JsonValue, { nodes }: Wanted): string {
  const allowed = (Object.keys(NEW_TYPES) as (keyof typeof NEW_TYPES)[]).filter((type) =>
    nodes.some((node) => allowedTypes(node).has(type)),
  );
  const isNumeric = allowed.length > 0 && !allowed.includes("string") && !allowed.includes("boolean");
  const byValue = value === null ? undefined : (typeOf(value) as keyof typeof NEW_TYPES);
  const kind = isNumeric || allowed.length === 1 ? allowed.at(-1) : byValue;
  if (kind === undefined) return refuse('a "type" in the schema for a new field that is null or an empty list');
  const type = NEW_TYPES[kind];
  return value === null || holds(type, value) ? type : refuse(`a new number that its ${type} holds exactly`);
}

function below({ nodes, within }: Wanted, key: string | number): Wanted {
  if (within !== undefined) return { nodes: key === within ? nodes : [] };
  const parents = sameValueNodes(nodes);
  return {
    nodes: parents.flatMap((node) => (typeof key === "number" ? itemNodes(node, key) : ownPropertyNodes(node, key))),
  };
}

function fieldsIn(schema: JsonObject): Map<JsonValue | undefined, JsonObject> {
  let fields = fieldsBySchema.get(schema);
  if (!fields) {
    const listed = Array.isArray(schema.fields) ? schema.fields.filter(isJsonObject) : [];
    fields = new Map(listed.map((each) => [each.field, each]));
    fieldsBySchema.set(schema, fields);
  }
  return fields;
}

function unlessOutOfRange<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof RangeError) return undefined;
    throw thrown;
  }
}

function refuse(expected: string): never {
  return cannotHold(
    "Kafka Connect",
    expected,
    "Change the new version to suit, or give the destination another output.",
  );
}
