import { DAY_SECONDS, padded } from "./calendar.ts";

// An offset is in seconds east of UTC.

const OFFSET = /^([+-])([01]\d|2[0-3])(?::?([0-5]\d)|:([0-5]\d):([0-5]\d))?$/;
const MOST_KEPT_ZONES = 1000;

/** Abbreviations with one meaning, by their hours east of UTC. */
// biome-ignore format: one line for each part of the world
const ABBREVIATIONS: ReadonlyMap<string, number> = new Map(Object.entries({
  UTC: 0, GMT: 0,
  WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3,
  WAT: 1, CAT: 2, SAST: 2, EAT: 3,
  IDT: 3, PKT: 5, ICT: 7, WIB: 7, HKT: 8, SGT: 8, JST: 9,
  AWST: 8, ACST: 9.5, ACDT: 10.5, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13,
  HST: -10, AKST: -9, AKDT: -8, PDT: -7, MST: -7, MDT: -6, EST: -5, EDT: -4, BRT: -3, ART: -3,
}));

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
  if (!match) {
    const hours = ABBREVIATIONS.get(text);
    return hours === undefined ? undefined : hours * 3600;
  }
  const size = Number(match[2]) * 3600 + Number(match[3] ?? match[4] ?? 0) * 60 + Number(match[5] ?? 0);
  return match[1] === "-" ? 0 - size : size;
}

/** What an abbreviation such as CST may stand for. Undefined for any other text. */
export function sharedOffsets(abbreviation: string): number[] | undefined {
  return SHARED_ABBREVIATIONS.get(abbreviation)?.map((hours) => hours * 3600);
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
