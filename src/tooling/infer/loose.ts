import type { JsonObject } from "../../core/json/value.ts";
import { DRAFT, typesOf } from "./inference.ts";
import type { Tally } from "./tally.ts";

/** An object with more keys than this is taken for a map, whose keys are data. */
const MOST_FIELDS = 100;
/** Such as an email address, a URL, a phone number or a token, which must not end up in a file. */
const DATA_KEY =
  /.@|:\/\/|^.{65}|^\+?\d[\d ()-]{6,}$|^(?:[spr]k_(?:live|test)|gh[a-z]|xox[a-z])[_-]|(?=(?:[A-Za-z]*\d){3})[A-Za-z\d]{16}/s;

/**
 * A schema that the messages after the samples should fit too. It names each field and its kind of value, but requires
 * none, lets each be null, takes any number for an integer, and has no formats. `isFromPhp` lets an object be a list
 * too, since PHP writes an empty map as `[]`.
 */
export function looseSchema(root: Tally, isFromPhp: boolean): JsonObject {
  return { $schema: DRAFT, ...describe(root, isFromPhp, root.types.has("null")) };
}

function describe(tally: Tally, isFromPhp: boolean, mayBeNull = true): JsonObject {
  const [kind, ...others] = typesOf(tally).filter((type) => type !== "null");
  const fields = tally.fields.size > MOST_FIELDS ? [] : [...tally.fields].filter(([key]) => !DATA_KEY.test(key));
  const schema: JsonObject = {};
  // A list that was always empty may be such a map.
  if (kind !== undefined && others.length === 0 && !(kind === "array" && !tally.items?.seen)) {
    const type = kind === "integer" ? "number" : kind;
    const also = [...(isFromPhp && kind === "object" ? ["array"] : []), ...(mayBeNull ? ["null"] : [])];
    schema.type = also.length > 0 ? [type, ...also] : type;
  }
  if (fields.length > 0)
    schema.properties = Object.fromEntries(fields.map(([key, field]) => [key, describe(field, isFromPhp)]));
  // A list of scalars may be a call's arguments, where each position has a kind of its own.
  if (tally.items?.types.has("object")) {
    const { type: _type, ...items } = describe(tally.items, isFromPhp);
    schema.items = items;
  }
  return schema;
}
