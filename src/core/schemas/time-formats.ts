import { readDate } from "../time/calendar.ts";
import { readDateTime, readTimeOfDay } from "../time/date-times.ts";
import { isDuration } from "../time/durations.ts";
import { readUsualTime } from "../time/usual-time.ts";

export interface TimeFormat {
  example: string;
  test(text: string): boolean;
  /** For text that fails only for want of a zone. */
  explain?(text: string): { expected: string; remedy: string } | undefined;
}

// The spellings that JSON Schema validators commonly take. The reader knows more.
const STANDARD_TIME = String.raw`\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|[+-]\d\d(?::?\d\d)?)?$`;
const STANDARD_TIME_OF_DAY = new RegExp(`^${STANDARD_TIME}`);
const STANDARD_DATE_TIME = new RegExp(`^[\\d-]{10}[Tt\\s]${STANDARD_TIME}`);
const STANDARD_DURATION = /^P(?:\d+W|[\dYMDTHS]+)$/;

const otherSpellings = { areTaken: true, seen: 0 };

const isZonedDateTime = spelled(STANDARD_DATE_TIME, (text) => readDateTime(text)?.offset !== undefined);

export const TIME_FORMATS: Readonly<Record<string, TimeFormat>> = {
  "date-time": {
    example: "2024-05-17T09:30:00Z",
    test: (text) => !Number.isNaN(readUsualTime(text)) || isZonedDateTime(text),
    explain(text) {
      const read = readDateTime(text);
      if (!read) return undefined;
      const cause = read.possibleOffsets
        ? "Several zones share that abbreviation, or its offset has changed"
        : "The zone is missing";
      const later = 'A convert step with "zone" makes it a date-time in the next version.';
      return {
        expected: "a date-time with a clear zone, such as Z or +01:00",
        remedy: `${cause}. ${allowing("iso-date-time")} ${later}`,
      };
    },
  },
  "iso-date-time": {
    example: "2024-05-17T09:30:00",
    test: spelled(STANDARD_DATE_TIME, (text) => readDateTime(text) !== undefined),
  },
  time: {
    example: "09:30:00Z",
    test: spelled(STANDARD_TIME_OF_DAY, (text) => readTimeOfDay(text)?.offset !== undefined),
    explain: (text) =>
      readTimeOfDay(text) && {
        expected: "a time with a zone, such as Z or +01:00",
        remedy: `The zone is missing. ${allowing("iso-time")}`,
      },
  },
  "iso-time": { example: "09:30:00", test: spelled(STANDARD_TIME_OF_DAY, (text) => readTimeOfDay(text) !== undefined) },
  date: { example: "2024-05-17", test: (text) => readDate(text) !== undefined },
  duration: { example: "PT1H30M", test: spelled(STANDARD_DURATION, isDuration) },
};

/** Grows whenever a format meets a time that is spelled in no standard way. */
export function otherSpellingsSeen(): number {
  return otherSpellings.seen;
}

/** Runs `judge` with formats that take only the standard spellings. */
export function withStandardSpellings(judge: () => boolean): boolean {
  otherSpellings.areTaken = false;
  try {
    return judge();
  } finally {
    otherSpellings.areTaken = true;
  }
}

function allowing(format: string): string {
  return `If the producer sends it so, give the field "format": "${format}".`;
}

function spelled(standard: RegExp, isRead: (text: string) => boolean): (text: string) => boolean {
  return (text) => {
    if (!isRead(text)) return false;
    if (standard.test(text)) return true;
    otherSpellings.seen++;
    return otherSpellings.areTaken;
  };
}
