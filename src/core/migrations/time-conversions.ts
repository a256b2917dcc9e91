import type { JsonValue } from "../json/value.ts";
import { NANOS } from "../time/calendar.ts";
import { writeOffset } from "../time/zones.ts";
import { isArrayKind } from "./java-time.ts";
import type { Transform } from "./operation.ts";
import { StepError } from "./paths.ts";
import {
  decidedOffset,
  localNanos,
  nanosFor,
  readCalendar,
  readDurationTicks,
  readInstantTicks,
  type TimeOptions,
  ticksAt,
  writeTime,
} from "./time-values.ts";

/** Each starts with its ISO 8601 text. Any two kinds of one family convert to each other. */
const INSTANTS = [
  "date-time",
  "epoch-seconds",
  "epoch-millis",
  "epoch-micros",
  "epoch-nanos",
  "jackson-instant",
] as const;
const LOCAL_DATE_TIMES = ["local-date-time", "date-time-array"] as const;
const DATES = ["date", "date-array", "epoch-days"] as const;
const TIMES_OF_DAY = ["local-time", "time-array"] as const;
const DURATIONS = ["duration", "duration-seconds", "duration-millis", "duration-micros", "duration-nanos"] as const;
const FAMILIES: readonly (readonly string[])[] = [INSTANTS, LOCAL_DATE_TIMES, DATES, TIMES_OF_DAY, DURATIONS];

export const TIME_KINDS = [...INSTANTS, ...LOCAL_DATE_TIMES, ...DATES, ...TIMES_OF_DAY, ...DURATIONS] as const;

const RFC_3339 = /^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|[+-]\d\d:\d\d)$/;

/** Undefined when the kinds are plain numbers. Throws an Error when they have no conversion. */
export function timeConversion(from: string, to: string, options: TimeOptions): Transform | undefined {
  if (to === "date-time" && (from === "string" || from === to)) return (value) => respell(value, options);
  if (from === "date-time" && to === "string") {
    return (value) => {
      readInstantTicks(value, from, options);
      return value;
    };
  }
  if (from === "string" && isArrayKind(to)) return timeConversion(familyOf(to)?.[0] as string, to, options);
  if (to === "string" && isArrayKind(from)) return timeConversion(from, familyOf(from)?.[0] as string, options);
  const [source, target] = [familyOf(from), familyOf(to)];
  if (!(source && target) && [from, to].every((kind) => !familyOf(kind) || /^epoch-(?!days)/.test(kind)))
    return undefined;
  const write = (ticks: bigint, value: JsonValue): JsonValue =>
    writeTime(nanosFor(ticks, to, options, value), to, options, value);
  if (source === target) {
    if (source === DURATIONS) return (value) => write(readDurationTicks(value, from), value);
    if (source === INSTANTS) return (value) => write(readInstantTicks(value, from, options), value);
    return (value) => {
      const read = readCalendar(value, from, options);
      if ((read.offset ?? read.possibleOffsets) !== undefined)
        throw new StepError(`a ${source?.[0]} with no zone, which ${to} would lose`, value);
      return write(ticksAt(read, 0), value);
    };
  }
  if (![source, target].includes(INSTANTS) || ![source, target].includes(LOCAL_DATE_TIMES))
    throw noConversion(from, to);
  const { zone } = options;
  if (!zone)
    throw new Error(
      `${source === INSTANTS ? to : from} has no time zone; give "zone", such as "UTC" or "Europe/Berlin"`,
    );
  if (target === INSTANTS) return (value) => write(readInstantTicks(value, from, options), value);
  return (value) => {
    const nanos = nanosFor(readInstantTicks(value, from, options), to, options, value);
    return writeTime(localNanos(nanos, zone, value), to, options, value);
  };
}

function familyOf(kind: string): readonly string[] | undefined {
  return FAMILIES.find((family) => family.includes(kind));
}

/** RFC 3339 stays as it is. Any other spelling becomes RFC 3339 at the same offset. */
function respell(value: JsonValue, options: TimeOptions): JsonValue {
  const read = readCalendar(value, "date-time", options);
  const offset = decidedOffset(read, options.zone, value);
  if (RFC_3339.test(value as string)) return value;
  const nanos = nanosFor(ticksAt(read, offset), "date-time", options, value);
  // RFC 3339 has no place for an offset's seconds.
  const kept = offset % 60 === 0 ? offset : 0;
  return `${writeTime(nanos + BigInt(kept) * NANOS, "local-date-time", options, value)}${writeOffset(kept)}`;
}

function noConversion(from: string, to: string): Error {
  const kind = familyOf(from) ? from : to;
  const family = familyOf(kind);
  const related =
    family === INSTANTS || family === LOCAL_DATE_TIMES ? [...INSTANTS, ...LOCAL_DATE_TIMES] : (family ?? []);
  const others = related.filter((each) => each !== kind).join(", ");
  return new Error(`${from} does not convert to ${to}; ${kind} converts to and from ${others}`);
}
