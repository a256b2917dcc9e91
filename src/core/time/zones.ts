import { DAY_SECONDS, padded } from "./calendar.ts";

// An offset is in seconds east of UTC.

const OFFSET = /^([+-])([01]\d|2[0-3])(?::?([0-5]\d)|:([0-5]\d):([0-5]\d))?$/;
const HALF_YEAR = 182 * DAY_SECONDS;
/** Before 1900 Java knows no history, and uses today's offset. */
const START_OF_1900 = -2_208_988_800;
const MOST_KEPT_ZONES = 1000;

/** A zone that stands for all with its abbreviations, its hours east of UTC in winter, and its names in winter and summer. */
// biome-ignore format: one line for each part of the world
const NAMED_ZONES: readonly (readonly [zone: string, hours: number, winter: string | undefined, summer?: string])[] = [
  ["UTC", 0, "UTC"], ["UTC", 0, "GMT"],
  ["Europe/Lisbon", 0, "WET", "WEST"], ["Europe/Berlin", 1, "CET", "CEST"], ["Europe/Helsinki", 2, "EET", "EEST"],
  ["Africa/Lagos", 1, "WAT"], ["Africa/Maputo", 2, "CAT"], ["Africa/Johannesburg", 2, "SAST"], ["Africa/Nairobi", 3, "EAT"],
  ["Asia/Jerusalem", 2, undefined, "IDT"], ["Asia/Karachi", 5, "PKT"], ["Asia/Ho_Chi_Minh", 7, "ICT"], ["Asia/Jakarta", 7, "WIB"],
  ["Asia/Hong_Kong", 8, "HKT"], ["Asia/Singapore", 8, "SGT"], ["Asia/Tokyo", 9, "JST"],
  ["Australia/Perth", 8, "AWST"], ["Australia/Adelaide", 9.5, "ACST", "ACDT"], ["Australia/Sydney", 10, "AEST", "AEDT"],
  ["Pacific/Auckland", 12, "NZST", "NZDT"], ["Pacific/Honolulu", -10, "HST"], ["America/Anchorage", -9, "AKST", "AKDT"],
  ["America/Los_Angeles", -8, undefined, "PDT"], ["America/Denver", -7, "MST", "MDT"], ["America/New_York", -5, "EST", "EDT"],
  ["America/Sao_Paulo", -3, "BRT"], ["America/Argentina/Buenos_Aires", -3, "ART"],
];

/** Abbreviations with one meaning today. */
const ABBREVIATIONS = new Map<string, { zone: string; offset: number; winterOffset: number }>();
for (const [zone, hours, winter, summer] of NAMED_ZONES) {
  const winterOffset = hours * 3600;
  if (winter) ABBREVIATIONS.set(winter, { zone, offset: winterOffset, winterOffset });
  if (summer) ABBREVIATIONS.set(summer, { zone, offset: winterOffset + 3600, winterOffset });
}

/** Abbreviations that several places or periods share, with the hours that a zone can confirm. */
// biome-ignore format: a table
const SHARED_ABBREVIATIONS: ReadonlyMap<string, readonly number[]> = new Map(Object.entries({
  AST: [-4, 3], ADT: [-3], BST: [1, 6], CST: [-6, 8], CDT: [-5], GST: [4, -2],
  IST: [5.5, 1, 2], KST: [9, 8.5], MSK: [3, 4], PST: [-8, 8],
}));

/** Reads `Z`, `+01:00`, `+0100`, `+01`, `+00:09:21`, `GMT+01:00` and an abbreviation that has one meaning. */
export function readOffset(text: string): number | undefined {
  if (text === "Z" || text === "z") return 0;
  const match = OFFSET.exec(text.startsWith("GMT") ? text.slice(3) : text);
  if (!match) return ABBREVIATIONS.get(text)?.offset;
  const size = Number(match[2]) * 3600 + Number(match[3] ?? match[4] ?? 0) * 60 + Number(match[5] ?? 0);
  return match[1] === "-" ? 0 - size : size;
}

/** What an abbreviation such as CST may stand for. Undefined for any other text. */
export function sharedOffsets(abbreviation: string): number[] | undefined {
  return SHARED_ABBREVIATIONS.get(abbreviation)?.map((hours) => hours * 3600);
}

/**
 * Java prints today's abbreviation for any date, such as SGT for 1974, when Singapore was at +07:30.
 * Gives the offset of then and that of today, and undefined when the abbreviation meant what it does now.
 */
export function historicOffsets(abbreviation: string, clock: number): number[] | undefined {
  const named = ABBREVIATIONS.get(abbreviation);
  if (!named || clock < START_OF_1900) return undefined;
  const { offset, winterOffset } = named;
  const { offsetAt } = Zone.named(named.zone);
  const then = offsetAt(clock - offset);
  if (then === offset) return undefined;
  // Other places with the abbreviation change their clocks on other days, or never.
  const lowest = Math.min(then, offsetAt(clock - HALF_YEAR), offsetAt(clock + HALF_YEAR));
  return lowest === winterOffset && (then === lowest || then === lowest + 3600) ? undefined : [then, offset];
}

/** For whole minutes. */
export function writeOffset(offset: number): string {
  const minutes = Math.abs(offset) / 60;
  return offset === 0 ? "Z" : `${offset < 0 ? "-" : "+"}${padded(Math.floor(minutes / 60))}:${padded(minutes % 60)}`;
}

/** A time zone. Times are whole seconds since 1970, and a `clock` is a wall-clock time counted as if it were UTC. */
export class Zone {
  static readonly #known = new Map<string, Zone>();

  readonly name: string;
  readonly offsetAt: (seconds: number) => number;

  /** Takes `UTC`, `+02:00` or `Europe/Berlin`. Throws a RangeError for an unknown zone. */
  static named(name: string): Zone {
    const zone = Zone.#known.get(name) ?? new Zone(name);
    if (Zone.#known.size < MOST_KEPT_ZONES) Zone.#known.set(name, zone);
    return zone;
  }

  private constructor(name: string) {
    this.name = name;
    const fixed = name === "UTC" || /^[+Z-]/.test(name) ? readOffset(name) : undefined;
    this.offsetAt = fixed === undefined ? offsetsIn(name) : () => fixed;
  }

  /** None for a time that a change of clocks skips, and two for one that it repeats. */
  offsetsShowing(clock: number): number[] {
    const near = new Set([this.offsetAt(clock - DAY_SECONDS), this.offsetAt(clock + DAY_SECONDS)]);
    return [...near].filter((offset) => this.offsetAt(clock - offset) === offset);
  }
}

function offsetsIn(name: string): (seconds: number) => number {
  const remedy = 'give "UTC", an offset such as "+02:00" or a name such as "Europe/Berlin"';
  // Intl would pick one: it takes BST for Bangladesh.
  if (SHARED_ABBREVIATIONS.has(name.toUpperCase())) throw new RangeError(`"${name}" names several zones; ${remedy}`);
  try {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    return (seconds) => readOffset(format.format(seconds * 1000).split("GMT")[1] || "Z") as number;
  } catch {
    throw new RangeError(`"${name}" is no known zone; ${remedy}`);
  }
}
