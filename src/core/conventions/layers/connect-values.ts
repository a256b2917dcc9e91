import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import { Decimal } from "../../json/decimal.ts";
import { entriesOf, mapMembers } from "../../json/members.ts";
import { valueAt } from "../../json/pointer.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { allowedTypes, itemNodes, ownPropertyNodes, sameValueNodes, typeOf } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { textAt } from "../convention.ts";
import { cannotHoldAt, type Keys, type Origins, sentFinder } from "../origins.ts";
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

/** Where a migrated value stands. */
export interface Place {
  keys: Keys;
  /** What the value at any place was sent as. */
  sentAs(keys: Keys): Described | undefined;
  /** Its JSON Schemas, as far as they are known. */
  nodes: readonly SchemaNode[];
  /** Set when `nodes` are about the row in this field, and not about the value itself. */
  within?: string;
}

export function sentIn(whole: Described, origins: Origins): Place["sentAs"] {
  const typeIn = ({ schema }: Described): JsonObject => ({ ...schema, optional: null });
  return sentFinder(
    origins,
    (source) => source.reduce(memberOf, whole),
    (left, right) => equalJson(typeIn(left), typeIn(right)),
  );
}

/**
 * The reverse of `plainValue`, for a value that may have been migrated. It keeps the type that it was sent with where that
 * holds it exactly, and otherwise gets the plainest that does. `beside` is the type of a new value's neighbours in a list or
 * map. Throws a FaultError.
 */
export function described(value: JsonValue, place: Place, beside?: JsonObject): Described {
  const own = place.sentAs(place.keys);
  if (own && equalJson(value, plainValue(own.value, own.schema)) && isInPlace(value, own, place)) return own;
  const sent = own ?? (beside && { schema: beside, value: null });
  const kept = sent && inSameType(value, sent, place);
  if (kept) return kept;
  if (isJsonObject(value)) return struct(value, { type: "struct", fields: [], optional: true }, place);
  if (Array.isArray(value)) {
    const { schema, values } = alike(value, undefined, place);
    return { schema: { type: "array", items: schema, optional: true }, value: values };
  }
  return { schema: { type: newTypeOf(value, place), optional: true }, value };
}

/** Fields of different types may have changed places although their values are equal. */
function isInPlace(value: JsonValue, sent: Described, place: Place): boolean {
  return entriesOf(value).every(([key, member]) => {
    const [inner, there] = [below(place, key), memberOf(sent, String(key))];
    const own = place.sentAs(inner.keys);
    return !own || !there || (equalJson(own.schema, there.schema) && isInPlace(member, there, inner));
  });
}

function inSameType(value: JsonValue, sent: Described, place: Place): Described | undefined {
  const { schema } = sent;
  if (value === null) return { schema: { ...schema, optional: true }, value };
  const logical = LOGICAL_TYPES.get(textAt(schema, "name"));
  if (logical) {
    const written = unlessOutOfRange(() => logical.write(value, schema, sent.value));
    // A number that a decimal cannot hold would lose digits as a double.
    if (written === undefined && isJsonNumber(value) && schema.type === "bytes")
      refuse(place, `a decimal of the scale ${textAt(schema.parameters, "scale")}`);
    return written === undefined ? undefined : { schema, value: written };
  }
  if (schema.type === "struct") return isJsonObject(value) ? struct(value, schema, place) : undefined;
  const part =
    schema.type === "array" && Array.isArray(value)
      ? "items"
      : schema.type === "map" && isJsonObject(value) && "values";
  if (!part) return holds(schema.type, value) ? { schema, value } : undefined;
  const keys = Object.keys(value);
  const { schema: after, values } = alike(value, isJsonObject(schema[part]) ? schema[part] : {}, place);
  const written = part === "items" ? values : Object.fromEntries(keys.map((key, at) => [key, values[at] as JsonValue]));
  return { schema: { ...schema, [part]: after }, value: written };
}

function struct(object: JsonObject, schema: JsonObject, place: Place): Described {
  const fields: JsonObject[] = [];
  const value: JsonObject = {};
  for (const [key, member] of Object.entries(object)) {
    const field = described(member, below(place, key));
    fields.push({ ...field.schema, field: key });
    setOwn(value, key, field.value);
  }
  return { schema: { ...schema, fields }, value };
}

/** The items of an array or the values of a map, which have one schema. `before` is the one that they had. */
function alike(
  holder: JsonValue,
  before: JsonObject | undefined,
  place: Place,
): { schema: JsonObject; values: JsonValue[] } {
  const all = entriesOf(holder).map(([key, member]) => described(member, below(place, key), before));
  const [first, ...others] = all.filter(({ value }) => value !== null);
  const schema = first?.schema ?? before ?? described(null, below(place, 0)).schema;
  if (others.some((other) => !equalJson(other.schema, schema)))
    refuse(place, "one type for all the items of a list or map");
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
function newTypeOf(value: JsonValue, place: Place): string {
  const { nodes } = place;
  const allowed = (Object.keys(NEW_TYPES) as (keyof typeof NEW_TYPES)[]).filter((type) =>
    nodes.some((node) => allowedTypes(node).has(type)),
  );
  const isNumeric = allowed.length > 0 && !allowed.includes("string") && !allowed.includes("boolean");
  const byValue = value === null ? undefined : (typeOf(value) as keyof typeof NEW_TYPES);
  const kind = isNumeric || allowed.length === 1 ? allowed.at(-1) : byValue;
  if (kind === undefined) return refuse(place, 'a "type" in the schema for a new field that is null or an empty list');
  const type = NEW_TYPES[kind];
  return value === null || holds(type, value) ? type : refuse(place, `a new number that its ${type} holds exactly`);
}

function below({ keys, sentAs, nodes, within }: Place, key: string | number): Place {
  const place = { keys: [...keys, String(key)], sentAs };
  if (within !== undefined) return { ...place, nodes: key === within ? nodes : [] };
  const parents = sameValueNodes(nodes);
  return {
    ...place,
    nodes: parents.flatMap((node) => (typeof key === "number" ? itemNodes(node, key) : ownPropertyNodes(node, key))),
  };
}

function memberOf(outer: Described | undefined, key: string): Described | undefined {
  if (!outer) return undefined;
  const { schema, value } = outer;
  const own =
    fieldsIn(schema).get(key) ?? (schema.type === "array" ? schema.items : isJsonObject(value) && schema.values);
  if (!isJsonObject(own)) return undefined;
  const { field: _name, ...unnamed } = own;
  return { schema: unnamed, value: valueAt(value, [key]) ?? null };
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

function refuse({ keys }: Place, expected: string): never {
  return cannotHoldAt(keys, "Kafka Connect", expected);
}
