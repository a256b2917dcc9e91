import { exactNumber } from "../../json/decimal.ts";
import { readDuration } from "../../time/durations.ts";
import { readInstant, writeInstant } from "../../time/instants.ts";
import { add, type Exact, fractionOf, multiply, negate, ratio, round } from "../arithmetic.ts";
import { EvaluationError, spend } from "../evaluation.ts";
import { type Functions, type Overload, on } from "../overloads.ts";
import { Time } from "../values.ts";

const NANOS: Readonly<Record<string, bigint>> = {
  h: 3_600_000_000_000n,
  m: 60_000_000_000n,
  s: 1_000_000_000n,
  ms: 1_000_000n,
  us: 1000n,
  ns: 1n,
};
const CEL_DURATION = /^-?(?:\d+(?:\.\d+)?(?:h|ms|m|s|us|ns))+$/;
const DAY_MS = 86_400_000;
/** What looking up a zone's rules costs. */
const ZONE_STEPS = 200;

function timeOf(kind: Time["kind"], count: Exact, unit: string): Time {
  const { numerator, denominator } = fractionOf(multiply(count, Number(NANOS[unit])));
  if (denominator !== 1n) throw new EvaluationError("gives a time that is finer than a nanosecond", "Round it first.");
  return new Time(kind, numerator);
}

function timestampIn(text: string, zone?: string): Time {
  spend(zone === undefined ? 20 : ZONE_STEPS);
  const nanos = readInstant(text, zone);
  if (nanos !== undefined) return new Time("timestamp", nanos);
  throw new EvaluationError(
    "is given a text that is no date and time with a zone",
    "For a local time, give the zone, as in timestamp(value, 'Europe/Oslo').",
  );
}

/** ISO 8601, or CEL's own `1h30m`. */
function durationIn(text: string): Time {
  if (text.length < 200 && CEL_DURATION.test(text)) {
    const total = Array.from(text.matchAll(/([\d.]+)(\D+)/g), ([, count = "", unit = ""]) =>
      multiply(exactNumber(count), Number(NANOS[unit])),
    ).reduce(add);
    return timeOf("duration", text.startsWith("-") ? negate(total) : total, "ns");
  }
  const nanos = readDuration(text);
  if (nanos === undefined) throw new EvaluationError("is given a text that is no duration, such as PT1H30M or 1h30m");
  return new Time("duration", nanos);
}

/** Gets the time on the zone's clocks, as RFC 3339. */
function onClock(gives: "string" | "number", read: (text: string) => string | number): Overload[] {
  const run = ({ nanos }: Time, zone?: string): string | number => {
    spend(zone === undefined ? 20 : ZONE_STEPS);
    return read(writeInstant(nanos, zone));
  };
  return [on(["timestamp"], gives, run), on(["timestamp", "string"], gives, run)];
}

function clockPart(read: (clock: Date) => number): Overload[] {
  return onClock("number", (text) => read(new Date(text.replace(/(?:Z|[+-][\d:]+)$/, "Z"))));
}

function wholeUnits(unit: string): Overload {
  return on(["duration"], "number", ({ nanos }) => round(ratio(nanos, NANOS[unit] as bigint), 0, "trunc"));
}

function counted(unit: string): Overload[] {
  const kinds = ["timestamp", "duration"] as const;
  return kinds.map((kind) => on([kind], "number", ({ nanos }) => ratio(nanos, NANOS[unit] as bigint)));
}

export const timeFunctions: Functions = {
  timestamp: [
    on(["string"], "timestamp", timestampIn),
    on(["string", "string"], "timestamp", timestampIn),
    on(["number"], "timestamp", (seconds) => timeOf("timestamp", seconds, "s")),
    on(["timestamp"], "timestamp", (at) => at),
  ],
  duration: [
    on(["string"], "duration", durationIn),
    on(["number"], "duration", (seconds) => timeOf("duration", seconds, "s")),
  ],
  seconds: counted("s"),
  millis: counted("ms"),
  date: onClock("string", (text) => text.slice(0, text.indexOf("T"))),
  inZone: onClock("string", (text) => text),
  getFullYear: clockPart((clock) => clock.getUTCFullYear()),
  getMonth: clockPart((clock) => clock.getUTCMonth()),
  getDate: clockPart((clock) => clock.getUTCDate()),
  getDayOfMonth: clockPart((clock) => clock.getUTCDate() - 1),
  getDayOfWeek: clockPart((clock) => clock.getUTCDay()),
  getDayOfYear: clockPart((clock) => (clock.getTime() - clock.setUTCMonth(0, 1)) / DAY_MS),
  getHours: [...clockPart((clock) => clock.getUTCHours()), wholeUnits("h")],
  getMinutes: [...clockPart((clock) => clock.getUTCMinutes()), wholeUnits("m")],
  getSeconds: [...clockPart((clock) => clock.getUTCSeconds()), wholeUnits("s")],
  getMilliseconds: [...clockPart((clock) => clock.getUTCMilliseconds()), wholeUnits("ms")],
};
