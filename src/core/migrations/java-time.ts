import { Decimal, exactNumber } from "../json/decimal.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import { StepError } from "./paths.ts";

export const NANOS = 1_000_000_000n;
const DAY_MS = 86_400_000;

/** What the item after the seconds counts. Jackson writes nanoseconds unless told otherwise, and Joda-Time never. */
export type Fraction = "nanos" | "millis";

/** Jackson's arrays, each with the ISO 8601 form that it converts to. */
export const ARRAY_KINDS = {
  "date-array": { text: "date", parts: /^(\d{4})-(\d\d)-(\d\d)$/, example: "[2024,3,9]" },
  "time-array": { text: "local-time", parts: /^(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?$/, example: "[10,15,30]" },
  "date-time-array": {
    text: "local-date-time",
    parts: /^(\d{4})-(\d\d)-(\d\d)T(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?$/,
    example: "[2024,3,9,10,15,30]",
  },
} as const;
export type ArrayKind = keyof typeof ARRAY_KINDS;

export function arrayToText(value: JsonValue, kind: ArrayKind, fraction: Fraction | undefined): string {
  const dateLength = kind === "time-array" ? 0 : 3;
  const [least, most] = kind === "date-array" ? [3, 3] : [dateLength + 2, dateLength + 4];
  const isWhole = Array.isArray(value) && value.every((item) => Number.isInteger(item) && (item as number) >= 0);
  const items = isWhole ? (value as number[]) : [];
  const [year = 0, month = 0, day = 0] = items;
  const [hour = 0, minute = 0, second = 0, part = 0] = items.slice(dateLength);
  const nanos = fraction === "millis" ? part * 1_000_000 : part;
  const date = `${pad(year, 4)}-${pad(month, 2)}-${pad(day, 2)}`;
  const isDate = dateLength === 0 || (year <= 9999 && new Date(`${date}T00:00Z`).getUTCDate() === day);
  if (items.length < least || items.length > most || !isDate || hour > 23 || minute > 59 || second > 59 || nanos >= 1e9)
    throw new StepError(`a valid ${kind}, such as ${ARRAY_KINDS[kind].example}`, value);
  if (fraction === undefined && part > 0 && part < 1000)
    throw new StepError('clear about its last item, which may be "fraction": "nanos" or "fraction": "millis"', value);
  const time = `${pad(hour, 2)}:${pad(minute, 2)}:${pad(second, 2)}${fractionText(nanos)}`;
  return kind === "date-array" ? date : kind === "time-array" ? time : `${date}T${time}`;
}

export function textToArray(value: JsonValue, kind: ArrayKind, fraction: Fraction = "nanos"): number[] {
  const { text, parts } = ARRAY_KINDS[kind];
  const match = typeof value === "string" ? parts.exec(value) : null;
  if (!match) throw new StepError(`a ${text} in ISO 8601, with no zone`, value);
  const items = match.slice(1).map((part = "0") => Number(part));
  if (kind !== "date-array") {
    const nanos = Number((match.at(-1) ?? "").padEnd(9, "0"));
    if (fraction === "millis" && nanos % 1_000_000 !== 0) throw new StepError("no finer than milliseconds", value);
    items[items.length - 1] = fraction === "millis" ? nanos / 1_000_000 : nanos;
    // As Jackson does: no nanoseconds when there are none, and then no seconds.
    for (let spare = 0; spare < 2 && fraction === "nanos" && items.at(-1) === 0; spare++) items.pop();
  }
  try {
    arrayToText(items, kind, fraction);
  } catch {
    throw new StepError(`a ${text} that exists`, value);
  }
  return items;
}

/** A time zone, as `UTC`, `+02:00` or `Europe/Berlin`. Times are nanoseconds since the epoch. */
export class Zone {
  readonly #name: string;
  readonly #offsetAt: (millis: number) => number;

  /** Throws an Error for an unknown zone. */
  constructor(name: string) {
    this.#name = name;
    if (/^[+-](?:0\d|1[0-8]):[0-5]\d$/.test(name)) {
      this.#offsetAt = () => offsetOf(name);
    } else {
      const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
      this.#offsetAt = (millis) => offsetOf(format.format(millis).split("GMT")[1] ?? "");
    }
  }

  /** `local` is the wall-clock time read as if it were UTC. Refuses one that a change of clocks skips or repeats. */
  toInstant(local: bigint, original: JsonValue): bigint {
    const millis = Number(local / 1_000_000n);
    const near = new Set([millis - DAY_MS, millis + DAY_MS].map(this.#offsetAt));
    const [offset, other] = [...near].filter((each) => this.#offsetAt(millis - each) === each);
    if (offset === undefined || other !== undefined)
      throw new StepError(`a time that the clocks of ${this.#name} show exactly once`, original);
    return local - BigInt(offset) * 1_000_000n;
  }

  toLocal(instant: bigint, original: JsonValue): bigint {
    const millis = Number(instant / 1_000_000n);
    if (Math.abs(millis) > 1e15) throw new StepError("a time between the years 0 and 9999", original);
    const local = instant + BigInt(this.#offsetAt(millis)) * 1_000_000n;
    this.toInstant(local, original);
    return local;
  }
}

/** Jackson writes the second before the instant, a point, and the nanoseconds after it: -1.25 is -0.75 seconds. */
export function readJacksonInstant(value: JsonValue): bigint {
  const nanos = secondsToNanos(value);
  return nanos < 0n ? nanos - 2n * (nanos % NANOS) : nanos;
}

export function writeJacksonInstant(nanos: bigint): JsonValue {
  const after = ((nanos % NANOS) + NANOS) % NANOS;
  return exactNumber(`${(nanos - after) / NANOS}.${pad(after, 9)}`);
}

export function secondsToDuration(value: JsonValue): string {
  const nanos = secondsToNanos(value);
  const size = nanos < 0n ? -nanos : nanos;
  return `${nanos < 0n ? "-" : ""}PT${size / NANOS}${fractionText(size % NANOS).replace(/0+$/, "")}S`;
}

const DURATION =
  /^(-?)P(?=\d|T)(?:(\d{1,15})D)?(?:T(?=\d)(?:(\d{1,15})H)?(?:(\d{1,15})M)?(?:(\d{1,20})(\.\d{1,9})?S)?)?$/;

export function durationToSeconds(value: JsonValue): JsonValue {
  const match = typeof value === "string" ? DURATION.exec(value) : null;
  if (!match) throw new StepError("an ISO 8601 duration in days, hours, minutes and seconds", value);
  const [, sign, days = 0, hours = 0, minutes = 0, seconds = 0, fraction = ""] = match;
  const whole = ((BigInt(days) * 24n + BigInt(hours)) * 60n + BigInt(minutes)) * 60n + BigInt(seconds);
  return exactNumber(`${sign}${whole}${fraction}`);
}

function secondsToNanos(value: JsonValue): bigint {
  const parts = isJsonNumber(value) ? new Decimal(String(value)).parts : undefined;
  if (!parts || parts.exponent < -9n || parts.exponent + BigInt(parts.digits.length) > 20n)
    throw new StepError("seconds as a number, no finer than nanoseconds", value);
  return BigInt(parts.sign) * BigInt(parts.digits) * 10n ** (parts.exponent + 9n);
}

function offsetOf(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.slice(1).split(":").map(Number);
  return (text.startsWith("+") ? 1000 : -1000) * (hours * 3600 + minutes * 60 + seconds);
}

function fractionText(nanos: number | bigint): string {
  return Number(nanos) === 0 ? "" : `.${pad(nanos, 9).replace(/(?:000){1,2}$/, "")}`;
}

function pad(number: number | bigint, length: number): string {
  return String(number).padStart(length, "0");
}
