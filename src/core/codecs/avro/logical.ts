import type { JsonObject, JsonValue } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import { BIG_DECIMAL, decimalConversion } from "./decimals.ts";
import type { Input } from "./input.ts";
import type { Output } from "./output.ts";
import { DATE, DURATION_OF_THREE, timeOfDay, timestamp } from "./times.ts";
import { type AvroType, logicalOf } from "./types.ts";

/** How the values of a logical type stand in data. */
export interface Conversion {
  schema: JsonObject;
  read(input: Input): JsonValue;
  /** Throws an Unwritable rather than round. */
  write(output: Output, value: JsonValue): void;
}

const UUID_SCHEMA = { type: "string", format: "uuid" };
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

const FIXED_UUID: Conversion = {
  schema: UUID_SCHEMA,
  read(input) {
    const at = input.take(16);
    return input.bytes.toString("hex", at, at + 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  },
  write(output, value) {
    if (typeof value !== "string" || !UUID.test(value)) throw new Unwritable(value, "a UUID");
    output.raw(Buffer.from(value.replaceAll("-", ""), "hex"));
  },
};

const CONVERSIONS = {
  uuid: { schema: UUID_SCHEMA, read: (input) => input.string(), write: (output, value) => output.string(value) },
  "big-decimal": BIG_DECIMAL,
  duration: DURATION_OF_THREE,
  date: DATE,
  "time-millis": timeOfDay(3),
  "time-micros": timeOfDay(6),
  "timestamp-millis": timestamp(3, false),
  "timestamp-micros": timestamp(6, false),
  "timestamp-nanos": timestamp(9, false),
  "local-timestamp-millis": timestamp(3, true),
  "local-timestamp-micros": timestamp(6, true),
  "local-timestamp-nanos": timestamp(9, true),
} satisfies Record<string, Conversion>;

/** Undefined for a type that has no logical type. */
export function conversionOf(type: AvroType): Conversion | undefined {
  const logical = logicalOf(type);
  const size = type.kind === "fixed" ? type.size : undefined;
  if (logical?.logicalType === "decimal") return decimalConversion(logical, size);
  if (logical?.logicalType === "uuid" && size) return FIXED_UUID;
  return logical && CONVERSIONS[logical.logicalType];
}
