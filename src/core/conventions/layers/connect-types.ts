import { Decimal, exactNumber } from "../../json/decimal.ts";
import { isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { NANOS, padded, readDate, splitNanos, writeDate, writeFraction } from "../../time/calendar.ts";
import { readInstant, writeInstant } from "../../time/instants.ts";
import { textAt } from "../convention.ts";

/** Each way gives undefined, or throws a RangeError, for a value that the type cannot hold exactly. */
export interface LogicalType {
  read(sent: JsonValue, schema: JsonObject): JsonValue | undefined;
  /** `sent` is what was there before. */
  write(value: JsonValue, schema: JsonObject, sent: JsonValue | undefined): JsonValue | undefined;
}

/** More than any database has. */
const MOST_DIGITS = 2000;
const BASE64 = /^[A-Za-z\d+/]+={0,2}$/;
const TIME = /^(-?)(\d{2,6}):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?$/;
const [MILLI, MICRO, NANO] = [1_000_000n, 1000n, 1n];

/** With `decimal.format=NUMERIC` it is a JSON number already. */
const decimal: LogicalType = {
  read: (sent, schema) => (isJsonNumber(sent) ? sent : fromBytes(sent, scaleOf(schema))),
  write(value, schema, sent) {
    const bytes = toBytes(value, scaleOf(schema));
    return bytes !== undefined && isJsonNumber(sent) ? value : bytes;
  },
};

const variableDecimal: LogicalType = {
  read: (sent) => (isJsonObject(sent) ? fromBytes(sent.value, sent.scale) : undefined),
  write(value, _schema, sent) {
    if (!isJsonNumber(value)) return undefined;
    const least = isJsonObject(sent) && typeof sent.scale === "number" ? sent.scale : 0;
    const scale = Math.max(least, -Number(new Decimal(String(value)).parts.exponent));
    const bytes = toBytes(value, scale);
    return bytes === undefined ? undefined : { scale, value: bytes };
  },
};

const date: LogicalType = {
  read: (sent) => (Number.isInteger(sent) ? writeDate(sent as number) : undefined),
  write: (value) => (typeof value === "string" ? readDate(value) : undefined),
};

/** By the `name` of a schema. Debezium's timestamps have no zone, and it counts them as if they were in UTC. */
export const LOGICAL_TYPES: ReadonlyMap<string | undefined, LogicalType> = new Map([
  ["org.apache.kafka.connect.data.Decimal", decimal],
  ["org.apache.kafka.connect.data.Date", date],
  ["org.apache.kafka.connect.data.Time", counting(MILLI, writeTime, readTime)],
  ["org.apache.kafka.connect.data.Timestamp", counting(MILLI, writeInstant, readInstant)],
  ["io.debezium.data.VariableScaleDecimal", variableDecimal],
  ["io.debezium.time.Date", date],
  ["io.debezium.time.Time", counting(MILLI, writeTime, readTime)],
  ["io.debezium.time.MicroTime", counting(MICRO, writeTime, readTime)],
  ["io.debezium.time.NanoTime", counting(NANO, writeTime, readTime)],
  ["io.debezium.time.Timestamp", counting(MILLI, writeInstant, readInstant)],
  ["io.debezium.time.MicroTimestamp", counting(MICRO, writeInstant, readInstant)],
  ["io.debezium.time.NanoTimestamp", counting(NANO, writeInstant, readInstant)],
]);

function counting(
  unit: bigint,
  toText: (nanos: bigint) => string,
  fromText: (text: string) => bigint | undefined,
): LogicalType {
  return {
    read: (sent) => (isJsonNumber(sent) ? toText(new Decimal(String(sent)).toBigInt() * unit) : undefined),
    write(value) {
      const nanos = typeof value === "string" ? fromText(value) : undefined;
      return nanos === undefined || nanos % unit !== 0n ? undefined : exactNumber(String(nanos / unit));
    },
  };
}

/** MySQL's TIME may be negative, or longer than a day. */
function writeTime(nanos: bigint): string {
  if (nanos < 0n) return `-${writeTime(-nanos)}`;
  const [seconds, after] = splitNanos(nanos);
  const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => padded(Number(part)));
  return clock.join(":") + writeFraction(after);
}

function readTime(text: string): bigint | undefined {
  const [, sign, hours, minutes, seconds, fraction = ""] = TIME.exec(text) ?? [];
  if (hours === undefined) return undefined;
  const whole = BigInt(Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  return (whole * NANOS + BigInt(fraction.padEnd(9, "0"))) * (sign ? -1n : 1n);
}

function scaleOf({ parameters }: JsonObject): number {
  return Number(textAt(parameters, "scale"));
}

/** The unscaled number is in two's complement, with its highest byte first. */
function fromBytes(text: JsonValue | undefined, scale: JsonValue | undefined): JsonValue | undefined {
  if (typeof text !== "string" || text.length > MOST_DIGITS || !BASE64.test(text) || !isScale(scale)) return undefined;
  const bytes = Buffer.from(text, "base64");
  if (bytes.length === 0) return undefined;
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString("hex")}`));
  return exactNumber(new Decimal(`${unscaled}e${-scale}`).toPlainString());
}

function toBytes(value: JsonValue, scale: number): string | undefined {
  if (!isJsonNumber(value) || !isScale(scale)) return undefined;
  const { sign, digits, exponent } = new Decimal(String(value)).parts;
  const zeros = sign === 0 ? 0n : exponent + BigInt(scale);
  if (zeros < 0n || zeros + BigInt(digits.length) > MOST_DIGITS) return undefined;
  const unscaled = BigInt(sign) * BigInt(digits) * 10n ** zeros;
  const length = Math.floor((unscaled < 0n ? ~unscaled : unscaled).toString(2).length / 8) + 1;
  const hex = BigInt.asUintN(length * 8, unscaled).toString(16);
  return Buffer.from(hex.padStart(length * 2, "0"), "hex").toString("base64");
}

function isScale(scale: JsonValue | undefined): scale is number {
  return Number.isInteger(scale) && Math.abs(scale as number) <= MOST_DIGITS;
}
