import { exactNumber, isDecimalText } from "../json/decimal.ts";
import type { JsonValue } from "../json/value.ts";

/** The values that the keys of a table stand for: a key such as "1" is the number too. */
export function spellingsOfKeys(table: object): JsonValue[] {
  return Object.keys(table).flatMap((key) => (isDecimalText(key) ? [exactNumber(key), key] : [key]));
}
