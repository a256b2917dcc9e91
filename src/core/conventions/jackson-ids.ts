import { shortDigest } from "../../base/digest.ts";
import { mapMembers } from "../json/members.ts";
import { sentFormOf } from "../json/nested-type.ts";
import { equalJson, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";

/** Under `@JsonIdentityInfo`, an object has this key where it is first written, and is just its value from then on. */
export const ID_KEY = "@id";
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

export type ObjectId = number | string;

/** The objects that have each id: several where classes count in scopes of their own. Undefined when there are none. */
export function objectsById(data: JsonValue): Map<JsonValue, JsonObject[]> | undefined {
  let objects: Map<JsonValue, JsonObject[]> | undefined;
  const visit = (value: JsonValue): void => {
    if (Array.isArray(value)) for (const item of value) visit(item);
    if (!isJsonObject(value)) return;
    for (const key in value) {
      const member = value[key] as JsonValue;
      if (typeof member === "object") visit(member);
      else if (key === ID_KEY && (Number.isInteger(member) || UUID.test(String(member)))) {
        objects ??= new Map();
        objects.get(member)?.push(value) ?? objects.set(member, [value]);
      }
    }
  };
  visit(data);
  // Jackson counts from 1, and in JSON-LD the key is data.
  if (!objects || (isJsonObject(data) && Object.hasOwn(data, "@context"))) return undefined;
  return objects.has(1) || [...objects.keys()].every((id) => typeof id === "string") ? objects : undefined;
}

/** For `output: original`: a copy becomes a reference again or, if a migration has made it differ, gets a new id. */
export function withReferences(data: JsonValue): JsonValue {
  const objects = objectsById(data);
  if (!objects) return data;
  const written = new Map<object, { object: JsonObject; id: ObjectId }[]>();
  let count = [...objects.keys()].reduce<number>((most, id) => (typeof id === "number" ? Math.max(most, id) : most), 0);
  // A redelivery must give the same bytes, so nothing is random.
  const newId = (id: ObjectId): ObjectId =>
    typeof id === "number" ? ++count : id.slice(0, -12) + shortDigest(`${id} ${++count}`, 12, "hex");
  const write = (value: JsonValue): JsonValue => {
    const form = isJsonObject(value) && objects.has(value[ID_KEY] ?? null) && sentFormOf(value);
    if (!form) return mapMembers(value, write);
    const earlier = written.get(form) ?? [];
    const same = earlier.find(({ object }) => equalJson(object, value));
    if (same) return same.id;
    const id = earlier.length === 0 ? (value[ID_KEY] as ObjectId) : newId(value[ID_KEY] as ObjectId);
    written.set(form, [...earlier, { object: value, id }]);
    return mapMembers(value, (member, key) => (key === ID_KEY ? id : write(member)));
  };
  return write(data);
}
