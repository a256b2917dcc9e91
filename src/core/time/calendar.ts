// The Gregorian calendar from the year 0 to 9999, with no zones.

export const NANOS = 1_000_000_000n;
export const DAY_SECONDS = 86_400;
const FIRST_DAY = -719_528;
const LAST_DAY = 2_932_896;
/** From 1 March of the year 0. Years that start in March have their leap day last. */
export const DAYS_TO_EPOCH = 719_468;
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DATE = /^(\d{4})-(\d\d)-(\d\d)$/;

/** Days since 1970, or NaN for a date that does not exist. */
export function epochDay(year: number, month: number, day: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (day < 1 || day > (month === 2 && isLeap ? 29 : (MONTH_DAYS[month - 1] ?? 0))) return Number.NaN;
  const years = month <= 2 ? year - 1 : year;
  const centuries = years < 0 ? -1 : (years / 100) | 0;
  const leapDays = (years >> 2) - centuries + (centuries >> 2);
  return years * 365 + leapDays + (((153 * ((month + 9) % 12) + 2) / 5) | 0) + day - 1 - DAYS_TO_EPOCH;
}

export function isInCalendar(day: number): boolean {
  return day >= FIRST_DAY && day <= LAST_DAY;
}

/** The days since 1970 of a date such as `2024-03-09`. */
export function readDate(text: string): number | undefined {
  const match = DATE.exec(text);
  const day = match ? epochDay(Number(match[1]), Number(match[2]), Number(match[3])) : Number.NaN;
  return Number.isNaN(day) ? undefined : day;
}

/** Throws a RangeError outside the calendar. */
export function writeDate(day: number): string {
  return writeClock(day * DAY_SECONDS).slice(0, 10);
}

/** Whole seconds since 1970 as `2024-03-09T10:15:30`. Throws a RangeError outside the calendar. */
export function writeClock(seconds: number): string {
  if (!isInCalendar(Math.floor(seconds / DAY_SECONDS))) throw new RangeError("the time is not in the years 0 to 9999");
  return new Date(seconds * 1000).toISOString().slice(0, 19);
}

/** The whole second at or before a time, and the nanoseconds after it. */
export function splitNanos(nanos: bigint): [seconds: bigint, after: number] {
  const after = ((nanos % NANOS) + NANOS) % NANOS;
  return [(nanos - after) / NANOS, Number(after)];
}

/** A point and three, six or nine digits. Empty for zero. */
export function writeFraction(nanos: number): string {
  return nanos === 0 ? "" : `.${padded(nanos, 9).replace(/(?:000){1,2}$/, "")}`;
}

export function padded(number: number, length = 2): string {
  return String(number).padStart(length, "0");
}
