// What a reader does with bytes that its schema does not describe.

import { FaultError } from "../../../base/fault.ts";
import { CHAR_BYTES } from "../../json/budget.ts";
import { unknownFields } from "../../json/unknown-fields.ts";
import { type EnumType, type MessageType, wireTypeOf } from "./model.ts";
import type { WireCursor } from "./wire-cursor.ts";

const WIRE_TYPES = ["a varint", "64 bits", "a length and bytes", "a group", "the end of a group", "32 bits"];
/** Its two offsets, in a list that grows. */
export const RANGE_BYTES = 48;

/** Moves past a field that has no case, and adds its range to `ranges`. Without those, it has no place in the data. */
export function passUnknown(
  cursor: WireCursor,
  tag: number,
  tagAt: number,
  message: MessageType,
  ranges: number[] | undefined,
): void {
  const number = tag >>> 3;
  const known = message.fields.find((field) => field.number === number);
  if (known) {
    const [found = "no wire type", expected] = [WIRE_TYPES[tag & 7], WIRE_TYPES[wireTypeOf(known)]];
    const what = `field ${number} of ${message.name} (${known.name}) is sent as ${found}, and not as ${expected}`;
    throw cursor.under(cursor.fault(what, tagAt), ranges && known.name);
  }
  cursor.skip(tag, tagAt);
  if (!ranges) throw cursor.fault(`${message.name} has no field ${number}`, tagAt);
  unknownFields.seen++;
  if (ranges.at(-1) === tagAt) ranges[ranges.length - 1] = cursor.at;
  else {
    cursor.budget.take(RANGE_BYTES);
    ranges.push(tagAt, cursor.at);
  }
}

export function unknownText(cursor: WireCursor, ranges: readonly number[]): string {
  let length = 0;
  for (let at = 0; at < ranges.length; at += 2) length += (ranges[at + 1] as number) - (ranges[at] as number);
  cursor.budget.take(Math.ceil(length / 3) * 4 * CHAR_BYTES);
  const joined = Buffer.allocUnsafe(length);
  for (let at = 0, filled = 0; at < ranges.length; at += 2)
    filled += cursor.bytes.copy(joined, filled, ranges[at], ranges[at + 1]);
  return joined.toString("base64");
}

export function unnamedNumber(number: number, { name }: EnumType, at: number): FaultError {
  return new FaultError("INVALID", `The number at byte ${at} has no name in the enum ${name}`, {
    found: String(number),
    expected: `a number that ${name} has`,
    remedy: 'Add the value to the enum, or set "protobuf": { "keepUnknownEnums": true } in type.json.',
  });
}
