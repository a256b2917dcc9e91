import { ID_KEY, objectsById } from "../conventions/jackson-ids.ts";
import { faultAt, type Keys } from "../conventions/origins.ts";
import { entriesOf } from "../json/members.ts";
import type { JsonValue } from "../json/value.ts";
import { allowedTypes, itemNodes, ownPropertyNodes, sameValueNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

interface Payload {
  data: JsonValue;
  schema: SchemaNode;
}

/** Throws a FaultError when an object with a Jackson id is gone, and what may be a reference to it is still there. */
export function checkNoneDangles(sent: Payload, written: Payload): void {
  const gone = new Set(objectsById(sent.data)?.keys());
  if (gone.size === 0) return;
  const keep = (value: JsonValue): void => {
    for (const [key, member] of entriesOf(value)) key === ID_KEY ? gone.delete(member) : keep(member);
  };
  keep(written.data);
  if (gone.size === 0) return;
  const wereInDoubt = new Set(possibleReferences(sent.data, [sent.schema], gone, []).map(([id]) => id));
  const [, keys] = possibleReferences(written.data, [written.schema], wereInDoubt, [])[0] ?? [];
  if (!keys) return;
  throw faultAt(
    keys,
    `This may refer to an object whose ${ID_KEY} has been removed`,
    "Give the field a type in the schema of the version that is sent: an object if it is a reference.",
  );
}

/** Where one of `ids` stands and the schemas do not rule out an object. */
function possibleReferences(
  value: JsonValue,
  schemas: readonly SchemaNode[],
  ids: ReadonlySet<JsonValue>,
  keys: Keys,
): [JsonValue, Keys][] {
  if (ids.has(value)) {
    const mayBeObject = schemas.length === 0 || schemas.some((schema) => allowedTypes(schema).has("object"));
    return mayBeObject && keys.at(-1) !== ID_KEY ? [[value, keys]] : [];
  }
  const nodes = sameValueNodes(schemas);
  return entriesOf(value).flatMap(([key, member]) => {
    const below = nodes.flatMap((node) =>
      typeof key === "number" ? itemNodes(node, key) : ownPropertyNodes(node, key),
    );
    return possibleReferences(member, below, ids, [...keys, String(key)]);
  });
}
