// What a writer does with data that its schema does not describe.

import { FaultError } from "../../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../../base/limits.ts";
import { didYouMean } from "../../../base/suggest.ts";
import { exactNumber } from "../../json/decimal.ts";
import { DROP_UNKNOWN, UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import type { JsonObject, JsonValue } from "../../json/value.ts";
import { bytesOf, Unwritable } from "../binary/values.ts";
import type { EnumType, Field, MessageType, Scalar } from "./model.ts";
import { WireCursor } from "./wire-cursor.ts";

/** Throws for the first key of `data` that is no field. */
export function checkKeys(data: JsonObject, { name, fields }: MessageType): void {
  const names = fields.map((field) => field.name);
  const key = Object.keys(data).find((each) => each !== UNKNOWN_KEY && !names.includes(each));
  if (key === undefined) return;
  const remedy = `Add the field to ${name}, or drop it with a "prune" or "remove" step.${didYouMean(key, names)}`;
  throw Unwritable.under(key, new Unwritable(data[key], `nothing, since ${name} has no such field`, remedy));
}

export function secondMember(value: JsonValue, first: string, { oneof }: Field): Unwritable {
  const expected = `nothing, since ${first} is set and both are in the oneof ${oneof}`;
  return new Unwritable(value, expected, 'Drop one of them with a "remove" step, or take them out of the oneof.');
}

/** For a value that is no name in the enum. It may be a number, but not one that has gained a meaning. */
export function unnamedEnum(value: JsonValue, { name, values }: EnumType, isKept: boolean): number {
  const isNumber = isKept && typeof value === "number" && (value | 0) === value;
  if (isNumber && ![...values.values()].includes(value)) return value;
  const remedy = isNumber ? 'Give the number its name with a "mapValues" step, or in the older .proto.' : undefined;
  throw new Unwritable(value, `a name of ${name}`, remedy);
}

/** The value that a map's key stands for. */
export function keyValue(key: string, type: Scalar): JsonValue {
  if (type === "bool") return key === "true" || (key === "false" ? false : key);
  return /^(?:0|-?[1-9]\d{0,19})$/.test(key) ? exactNumber(key) : key;
}

/** The bytes of unknown fields, once it is sure that a reader of `message` will not take them for anything. */
export function unknownBytes(value: JsonValue, message: MessageType): Buffer {
  const bytes = bytesOf(value);
  const malformed = (): Unwritable =>
    new Unwritable(
      value,
      "Protobuf fields in base64",
      `Leave ${UNKNOWN_KEY} as it was read, or drop it with a "prune" step.`,
    );
  if (!bytes) throw malformed();
  const cursor = new WireCursor(bytes, 0, { limits: { ...DEFAULT_LIMITS, depth: bytes.length } });
  try {
    for (let tagAt = 0; tagAt < bytes.length; tagAt = cursor.at) {
      const tag = cursor.uint32("tag");
      cursor.skip(tag, tagAt);
      const known = message.fields.find(({ number }) => number === tag >>> 3);
      if (!known) continue;
      // The bytes are not quoted, since masking cannot see into them.
      throw new Unwritable(
        known.number,
        `no unknown field with the number that ${message.name} gives to ${known.name}`,
        `Declare field ${known.number} in the .proto of the version that was sent, so that steps can see it, or ${DROP_UNKNOWN}.`,
      );
    }
  } catch (thrown) {
    throw thrown instanceof FaultError ? malformed() : thrown;
  }
  return bytes;
}
