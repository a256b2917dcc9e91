import { OperatorError } from "../base/operator-error.ts";
import { readInstant } from "../core/time/instants.ts";

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3600_000, d: 86_400_000, w: 604_800_000 };
const AGO = /^(\d{1,9}(?:\.\d+)?)([smhdw])$/;
const RFC_3339 = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/i;

export interface TimeRange {
  since?: string;
  until?: string;
}

/** Milliseconds since the epoch. Undefined unless the text is an RFC 3339 time or an age such as "2h". */
export function readTime(text: string, now = Date.now()): number | undefined {
  const [, amount, unit = ""] = AGO.exec(text) ?? [];
  if (amount) return Math.max(0, Math.round(now - Number(amount) * (UNIT_MS[unit] as number)));
  const nanos = RFC_3339.test(text) ? readInstant(text.toUpperCase().replace(" ", "T")) : undefined;
  return nanos === undefined ? undefined : Math.max(0, Number(nanos / 1_000_000n));
}

/** With ages turned into times, so that it means the same later. Throws an OperatorError when it is back to front. */
export function fixedRange({ since, until }: TimeRange): TimeRange {
  const now = Date.now();
  const fixed = (text: string): string => (AGO.test(text) ? new Date(readTime(text, now) ?? 0).toISOString() : text);
  if (since && until && (readTime(since, now) as number) > (readTime(until, now) as number))
    throw new OperatorError("invalid", `since (${since}) is later than until (${until}); swap them`);
  return { ...(since && { since: fixed(since) }), ...(until && { until: fixed(until) }) };
}

/** The ids of the failures that first failed in the range sort between these two texts. */
export function idBounds({ since, until }: TimeRange): { above: string; below: string } {
  const prefix = (text: string): string => idPrefixAt(readTime(text) as number);
  return { above: since ? prefix(since) : "", below: until ? prefix(until) : "~" };
}

/** The earliest `until` that takes the id in. Undefined for a text that is no id of ours. */
export function timeAfter(id: string): string | undefined {
  return /^0[0-9a-z]{23}$/.test(id) ? new Date(Number.parseInt(id.slice(0, 9), 36) + 1).toISOString() : undefined;
}

/** How the ids that are made in that millisecond start. */
export function idPrefixAt(time: number): string {
  return Math.min(time, 36 ** 9 - 1)
    .toString(36)
    .padStart(9, "0");
}
