// The one reader of date-time text. Formats, `convert`, `infer`, expressions and models all go through it.

import { DAY_SECONDS, epochDay, isInCalendar, padded } from "./calendar.ts";
import { historicOffsets, readOffset, sharedOffsets, type Zone } from "./zones.ts";

export interface DateTime {
  /** The whole seconds on the wall clock, counted from 1970 as if it were UTC. */
  clock: number;
  /** The digits after the second. A leap second is the very end of the second before it, past its last nanosecond. */
  fraction: string;
  /** Seconds east of UTC, when the value states them. */
  offset: number | undefined;
  /** Set when the value has only an abbreviation that has stood for several offsets. */
  possibleOffsets?: readonly number[];
}

const TIME = String.raw`(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?`;
const OFFSET = String.raw`[Zz]|[+-][\d:]{2,8}`;
const TIME_OF_DAY = new RegExp(`^${TIME}(${OFFSET})?$`);
/** The zone's name in brackets adds nothing to the offset before it. */
const ISO = new RegExp(String.raw`^(\d{4})-(\d\d)-(\d\d)[Tt\s]${TIME}(?:(${OFFSET})(?:\[[\w+:/-]{1,64}\])?)?$`);
/** java.util.Date's toString(). */
const JAVA = /^([A-Z][a-z]{2}) ([A-Z][a-z]{2}) (\d\d) (\d\d):(\d\d):(\d\d) ([A-Za-z]{3,5}|GMT[+-]\d\d:\d\d) (\d{4})$/;
/** The milliseconds are in UTC whatever offset follows them. */
const MICROSOFT = /^\/Date\((-?\d{1,15})([+-]\d{4})?\)\/$/;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WEEKDAYS_FROM_EPOCH = ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"];
const LEAP_FRACTION = "9999999999";

/** Undefined for text that is no date-time, or names one that does not exist. */
export function readDateTime(text: string): DateTime | undefined {
  const iso = ISO.exec(text);
  if (!iso) return readJava(text) ?? readMicrosoft(text);
  return onDay(epochDay(Number(iso[1]), Number(iso[2]), Number(iso[3])), iso, 4);
}

/** True for Java's text with an abbreviation that this reader does not know. */
export function hasUnknownZone(text: string): boolean {
  const zone = JAVA.exec(text)?.[7];
  return zone !== undefined && (readOffset(zone) ?? sharedOffsets(zone)) === undefined;
}

/** A time of day such as `10:15` or `10:15:30.5+01:00`, as that time on 1 January 1970. */
export function readTimeOfDay(text: string): DateTime | undefined {
  const match = TIME_OF_DAY.exec(text);
  return match ? onDay(0, match, 1) : undefined;
}

/** The value's own offset. Only for a value that lacks one, the single offset at which `zone` shows that time. */
export function offsetOf({ clock, offset, possibleOffsets }: DateTime, zone: Zone | undefined): number | undefined {
  if (offset !== undefined || !zone) return offset;
  const offsets = zone.offsetsShowing(clock).filter((each) => possibleOffsets?.includes(each) ?? true);
  return offsets.length === 1 ? offsets[0] : undefined;
}

/** From `at`, `parts` has the hour, minute, second, fraction and offset. */
function onDay(day: number, parts: readonly (string | undefined)[], at: number): DateTime | undefined {
  const hour = Number(parts[at]);
  const minute = Number(parts[at + 1]);
  const second = Number(parts[at + 2] ?? 0);
  const zone = parts[at + 4];
  const offset = zone === undefined ? undefined : readOffset(zone);
  if (Number.isNaN(day) || hour > 23 || minute > 59 || second > 60) return undefined;
  if (zone !== undefined && offset === undefined) return undefined;
  const clock = day * DAY_SECONDS + hour * 3600 + minute * 60 + second;
  if (second < 60) return { clock, fraction: parts[at + 3] ?? "", offset };
  return (clock - (offset ?? 0)) % DAY_SECONDS === 0
    ? { clock: clock - 1, fraction: LEAP_FRACTION, offset }
    : undefined;
}

function readJava(text: string): DateTime | undefined {
  const match = JAVA.exec(text);
  if (!match) return undefined;
  const [, weekday, month = "", dayOfMonth, hour, minute, second, zone = "", year] = match;
  const day = epochDay(Number(year), MONTHS.indexOf(month) + 1, Number(dayOfMonth));
  // Before 1583 Java prints the Julian calendar.
  if (Number(year) < 1583 || WEEKDAYS_FROM_EPOCH.at(day % 7) !== weekday) return undefined;
  const local = onDay(day, [hour, minute, second], 0);
  const possibleOffsets = local && (sharedOffsets(zone) ?? historicOffsets(zone, local.clock));
  return possibleOffsets ? { ...local, possibleOffsets } : onDay(day, [hour, minute, second, undefined, zone], 0);
}

function readMicrosoft(text: string): DateTime | undefined {
  const match = MICROSOFT.exec(text);
  const offset = match ? readOffset(match[2] ?? "Z") : undefined;
  if (!match || offset === undefined) return undefined;
  const millis = Number(match[1]);
  const seconds = Math.floor(millis / 1000);
  const clock = seconds + offset;
  const fraction = padded(millis - seconds * 1000, 3);
  return isInCalendar(Math.floor(clock / DAY_SECONDS)) ? { clock, fraction, offset } : undefined;
}
