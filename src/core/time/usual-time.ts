// The usual spelling of a time, read and written several times faster than Date does it.

import { DAYS_TO_EPOCH, epochDay } from "./calendar.ts";

const DAY_MS = 86_400_000;
const DAYS_IN_400_YEARS = 146_097;
const LAST_MS_OF_9999 = 253_402_300_799_999;
const USUAL = /^[1-9]\d{3}-[01]\d-[0-3]\dT[0-2]\d:[0-5]\d:[0-5]\d(?:\.\d{3})?Z$/;
const LONGEST_USUAL = "2024-05-17T09:30:00.000Z".length;
const ZERO = 0x30;

/** One time is read to validate it, to build its Date and to see whether a model changed that. */
const last = { text: "", time: Number.NaN };

/** The milliseconds of a real time written as `2024-05-17T09:30:00Z`, with or without `.000`. NaN for any other text. */
export function readUsualTime(text: string): number {
  if (text.length > LONGEST_USUAL) return Number.NaN;
  if (text !== last.text) {
    last.time = parseUsualTime(text);
    last.text = text;
  }
  return last.time;
}

function parseUsualTime(text: string): number {
  if (!USUAL.test(text)) return Number.NaN;
  const days = epochDay(pairAt(text, 0) * 100 + pairAt(text, 2), pairAt(text, 5), pairAt(text, 8));
  const hour = pairAt(text, 11);
  if (hour > 23) return Number.NaN;
  const millis = text.length === 20 ? 0 : pairAt(text, 20) * 10 + text.charCodeAt(22) - ZERO;
  return days * DAY_MS + ((hour * 60 + pairAt(text, 14)) * 60 + pairAt(text, 17)) * 1000 + millis;
}

/** As `toISOString`, for whole milliseconds from 1970 to 9999. Undefined for any other number. */
export function writeUsualTime(time: number): string | undefined {
  if (!Number.isInteger(time) || time < 0 || time > LAST_MS_OF_9999) return undefined;
  const epochDays = Math.floor(time / DAY_MS) | 0;
  const ofDay = (time - epochDays * DAY_MS) | 0;
  const ofEra = (epochDays + DAYS_TO_EPOCH) % DAYS_IN_400_YEARS;
  const yearOfEra = ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
  const ofYear = ofEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const fromMarch = ((5 * ofYear + 2) / 153) | 0;
  const day = ofYear - (((153 * fromMarch + 2) / 5) | 0) + 1;
  const month = ((fromMarch + 2) % 12) + 1;
  const year = yearOfEra + (((epochDays + DAYS_TO_EPOCH) / DAYS_IN_400_YEARS) | 0) * 400 + (month <= 2 ? 1 : 0);
  const hour = (ofDay / 3_600_000) | 0;
  const minute = ((ofDay / 60_000) | 0) % 60;
  const second = ((ofDay / 1000) | 0) % 60;
  // biome-ignore format: one line for each part of the text
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), 0x2d,
    digit(month, 10), digit(month, 1), 0x2d,
    digit(day, 10), digit(day, 1), 0x54,
    digit(hour, 10), digit(hour, 1), 0x3a,
    digit(minute, 10), digit(minute, 1), 0x3a,
    digit(second, 10), digit(second, 1), 0x2e,
    digit(ofDay, 100), digit(ofDay, 10), digit(ofDay, 1), 0x5a,
  );
}

function pairAt(text: string, at: number): number {
  return (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;
}

function digit(number: number, place: number): number {
  return ZERO + (((number / place) | 0) % 10);
}
