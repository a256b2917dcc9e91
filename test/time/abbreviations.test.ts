import { expect, test } from "vitest";
import { offsetOf, readDateTime } from "../../src/core/time/date-times.ts";
import { Zone } from "../../src/core/time/zones.ts";

test.each([
  ["Sat Mar 09 10:15:30 SGT 1974", "Asia/Singapore", 7.5],
  ["Fri Jan 15 10:15:30 WET 1993", "Europe/Lisbon", 1],
  ["Tue Jul 15 10:15:30 AKDT 1980", "America/Anchorage", -9],
])("%s has no offset but that of a zone", (text, zone, hours) => {
  expect(offsetOf(readDateTime(text), undefined)).toBeUndefined();
  expect(offsetOf(readDateTime(text), Zone.named(zone))).toBe(hours * 3600);
});

test.each([
  ["Tue Mar 09 10:15:30 SGT 1982", 8],
  ["Sun Jul 04 06:05:00 MST 2021", -7],
  ["Sun Oct 31 02:30:00 CEST 2021", 2],
  ["Sun Oct 31 02:30:00 CET 2021", 1],
])("%s has its own", (text, hours) => {
  expect(readDateTime(text).offset).toBe(hours * 3600);
});
