import { expect, test } from "vitest";
import { readDuration, writeDuration } from "../../src/core/time/durations.ts";
import { readInstant, writeInstant } from "../../src/core/time/instants.ts";

test.each([
  ["2023-11-05T08:20:10.25+0000", undefined, "2023-11-05T08:20:10.250Z"],
  ["2023-11-05 08:20:10-03", undefined, "2023-11-05T11:20:10.000Z"],
  ["2023-11-05t08:20:10.123456789000z", undefined, "2023-11-05T08:20:10.123456789Z"],
  ["2023-11-05T08:20+05:30", undefined, "2023-11-05T02:50:00.000Z"],
  ["2023-11-05T08:20:10+09:00[Asia/Tokyo]", undefined, "2023-11-04T23:20:10.000Z"],
  ["1900-01-01T00:00+00:09:21[Europe/Paris]", undefined, "1899-12-31T23:50:39.000Z"],
  ["0000-01-01T00:00:00Z", undefined, "0000-01-01T00:00:00.000Z"],
  ["Sun Nov 05 08:20:10 CET 2023", undefined, "2023-11-05T07:20:10.000Z"],
  ["Wed Dec 31 20:00:00 GMT-03:30 1969", undefined, "1969-12-31T23:30:00.000Z"],
  ["/Date(86400001-0800)/", undefined, "1970-01-02T00:00:00.001Z"],
  ["/Date(-1)/", undefined, "1969-12-31T23:59:59.999Z"],
  ["2023-07-05T08:20:10.000001", "Europe/Berlin", "2023-07-05T06:20:10.000001Z"],
  ["2023-07-05T08:20:10Z", "Europe/Berlin", "2023-07-05T08:20:10.000Z"],
  ["Sun Nov 05 01:30:00 CST 2023", "America/Chicago", "2023-11-05T07:30:00.000Z"],
  ["Sun Nov 05 01:30:00 CDT 2023", "America/Chicago", "2023-11-05T06:30:00.000Z"],
  ["Sun Nov 05 01:30:00 CST 2023", "Asia/Shanghai", "2023-11-04T17:30:00.000Z"],
])("%s with the zone %s is %s", (text, zone, utc) => {
  expect(writeInstant(readInstant(text, zone))).toBe(utc);
});

test.each([
  ["2023-11-05T08:20:10"],
  ["2023-02-29T08:20:10Z"],
  ["2023-11-05T24:00:00Z"],
  ["2023-11-05T08:20:10+24:00"],
  ["2023-11-05T08:20:10+1:00"],
  ["2023-11-05T08:20:10Z\n"],
  ["2023-11-05T08:20:10[Asia/Tokyo]", "UTC"],
  ["2023-11-05T08:20:10.1234567891Z"],
  ["2016-12-31T23:59:60Z"],
  ["2023-11-05T01:30:00", "America/Chicago"],
  ["2023-03-12T02:30:00", "America/Chicago"],
  ["Mon Nov 05 08:20:10 UTC 2023"],
  ["Thu Feb 30 08:20:10 UTC 2023"],
  ["Sun Nov 05 08:20:10 CST 2023"],
  ["Sun Nov 05 08:20:10 IST 2023"],
  ["Sun Nov 05 08:20:10 IST 2023", "America/Chicago"],
  ["Sun Nov 05 08:20:10 QQT 2023", "UTC"],
  ["/Date(999999999999999)/"],
])("%j is no exact instant with the zone %s", (text, zone = undefined) => {
  expect(readInstant(text, zone)).toBeUndefined();
});

test("an instant is written at a zone's offset, unless that has seconds", () => {
  expect(writeInstant(1000n, "America/St_Johns")).toBe("1969-12-31T20:30:00.000001-03:30");
  expect(writeInstant(readInstant("1900-01-01T00:00Z"), "Europe/Paris")).toBe("1900-01-01T00:00:00.000Z");
  expect(() => writeInstant(10n ** 21n)).toThrow("years 0 to 9999");
  expect(() => writeInstant(0n, "BST")).toThrow("several zones");
});

test.each([
  ["PT0.25S", "PT0.25S"],
  ["P1W1DT1H1M1.000000001S", "PT694861.000000001S"],
  ["-PT1M30.5S", "-PT90.5S"],
  ["PT-1M-30.5S", "-PT90.5S"],
  ["PT-0.5S", "-PT0.5S"],
  ["-PT-1H30M", "PT1800S"],
  ["P0Y0M1D", "PT86400S"],
])("the duration %s is %s", (text, written) => {
  expect(writeDuration(readDuration(text))).toBe(written);
});

test.each(["P", "PT", "P1DT", "P1M", "P1Y", "PT1D", "PT1.S", "PT0.0000000001S", "90"])(
  "%s has no exact length",
  (text) => {
    expect(readDuration(text)).toBeUndefined();
  },
);
