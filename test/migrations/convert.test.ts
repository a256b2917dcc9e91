import { expect, test } from "vitest";
import { createConverter, createRegistry, defineType, stringifyJson } from "../../src/index.ts";

function converting(from, to, options = {}) {
  const versions = [
    { version: "1", schema: {} },
    { version: "2", schema: {}, migration: [{ op: "convert", path: "/a", from, to, ...options }] },
  ];
  const registry = createRegistry([defineType({ name: "T", versions })]);
  const run = (version, toVersion) => (json) => {
    const [result] = createConverter(registry, { tag: { type: "T", version }, toVersion }).convert({
      body: `{"a":${json}}`,
    });
    return result.ok ? stringifyJson(result.data.a) : `${result.error.message} ${result.error.remedy}`;
  };
  return { up: run("1", "2"), down: run("2", "1") };
}

const BERLIN = { zone: "Europe/Berlin" };
const BEAN = '"year":2021,"monthValue":7,"month":"JULY","dayOfMonth":4,"dayOfWeek":"SUNDAY","chronology":{"id":"ISO"}';
const CLOCK = '"hour":6,"minute":5,"second":0,"nano":7';

test.each([
  ["epoch-days", "date", {}, "19782", '"2024-02-29"'],
  ["epoch-days", "date-array", {}, "-1", "[1969,12,31]"],
  ["base64-decimal", "decimal", { scale: 2 }, '"B8Y="', '"19.90"'],
  ["base64-decimal", "decimal", { scale: 3 }, '"/w=="', '"-0.001"'],
  ["base64-decimal", "number", { scale: 1 }, '"AIA="', "12.8"],
  ["base64-decimal", "integer", { scale: -2 }, '"gA=="', "-12800"],
  ["base64-decimal", "minor-units", { scale: 2 }, '"AA=="', "0"],
  ["minor-units", "decimal", { scale: 2 }, "-5", '"-0.05"'],
  ["minor-units", "number", { scale: 2 }, "9223372036854775807", "92233720368547758.07"],
  ["number", "decimal", { scale: 2 }, "19.9", '"19.90"'],
  ["duration-millis", "duration", {}, "-1500", '"-PT1.5S"'],
  ["duration-nanos", "duration-seconds", {}, "1", "1e-9"],
])("%s and %s with %j: %s and %s", (from, to, options, old, converted) => {
  const { up, down } = converting(from, to, options);
  expect([up(old), down(converted)]).toEqual([converted, old]);
});

test.each([
  ["date-time", "epoch-millis", {}, '"1970-01-02T00:00:00.123+0000"', "86400123"],
  ["date-time", "epoch-millis", {}, '"1970-01-02T01:00:00+01"', "86400000"],
  ["date-time", "epoch-millis", {}, '"\\/Date(86400123+0100)\\/"', "86400123"],
  ["date-time", "epoch-seconds", BERLIN, '"1970-01-02T01:00"', "86400"],
  ["date-time", "epoch-seconds", BERLIN, '"1970-01-02T00:00Z"', "86400"],
  ["local-date-time", "date-time", BERLIN, '"2021-07-04 06:05:00.528141"', '"2021-07-04T04:05:00.528141Z"'],
  ["local-date-time", "date-time", BERLIN, '"2021-07-04T06:05:00-04:00"', '"2021-07-04T10:05:00.000Z"'],
  ["date-time", "date-time", BERLIN, '"2021-07-04T06:05"', '"2021-07-04T06:05:00+02:00"'],
  ["string", "date-time", {}, '"2021-07-04T06:05+02:00[Europe/Paris]"', '"2021-07-04T06:05:00+02:00"'],
  ["string", "date-time", {}, '"Sun Jul 04 06:05:00 EDT 2021"', '"2021-07-04T06:05:00-04:00"'],
  ["string", "date-time", {}, '"2016-12-31T23:59:60.1234567890123Z"', '"2016-12-31T23:59:60.1234567890123Z"'],
  ["date-time-array", "local-date-time", {}, `{${BEAN},${CLOCK}}`, '"2021-07-04T06:05:00.000000007"'],
  [
    "date-time-array",
    "date-time",
    BERLIN,
    `{${BEAN},${CLOCK},"offset":{"totalSeconds":-3600}}`,
    '"2021-07-04T07:05:00.000000007Z"',
  ],
  ["date-array", "date", {}, `{${BEAN},"leapYear":false}`, '"2021-07-04"'],
  ["time-array", "local-time", {}, `{${CLOCK}}`, '"06:05:00.000000007"'],
  ["jackson-instant", "date-time", {}, '{"epochSecond":-1,"nano":250000000}', '"1969-12-31T23:59:59.250Z"'],
  ["duration-seconds", "duration", {}, '{"seconds":-1,"nano":250000000,"negative":true}', '"-PT0.75S"'],
  ["duration", "duration-seconds", {}, '"PT-1M-30.5S"', "-90.5"],
])("%s to %s with %j reads %s", (from, to, options, old, converted) => {
  expect(converting(from, to, options).up(old)).toBe(converted);
});

test.each([
  ["epoch-seconds", "epoch-millis", {}, "1600000000.1234567", ["1600000000123", "1600000000124", "1600000000123"]],
  ["epoch-millis", "epoch-seconds", {}, "2500", ["2", "3", "2"]],
  ["epoch-millis", "epoch-seconds", {}, "-1500", ["-2", "-1", "-2"]],
  ["epoch-seconds", "epoch-nanos", {}, "0.00000000050000000001", ["0", "1", "1"]],
  ["epoch-seconds", "epoch-nanos", {}, "1e-999999999", ["0", "1", "0"]],
  ["date-time", "epoch-millis", {}, '"1970-01-01T00:00:00.0015000Z"', ["1", "2", "2"]],
  ["date-time", "epoch-millis", {}, '"1970-01-01T23:59:60Z"', ["86399999", "86400000", "86400000"]],
  ["duration", "duration-millis", {}, '"-PT0.0025S"', ["-2", "-3", "-2"]],
  ["number", "integer", {}, "-2.5", ["-2", "-3", "-2"]],
  ["string", "integer", {}, '"9007199254740993.5"', ["9007199254740993", "9007199254740994", "9007199254740994"]],
  ["number", "minor-units", { scale: 2 }, "1.005", ["100", "101", "100"]],
  ["decimal", "decimal", { scale: 2 }, '"-0.004"', ['"0.00"', '"-0.01"', '"0.00"']],
])("%s to %s with %j takes %s only with round", (from, to, options, old, results) => {
  expect(converting(from, to, options).up(old)).toContain('add "round"');
  expect(["down", "up", "half-even"].map((round) => converting(from, to, { ...options, round }).up(old))).toEqual(
    results,
  );
});

test("round also applies on the way down, and makes duration-seconds whole", () => {
  expect(converting("epoch-seconds", "date-time", { round: "up" }).down('"1970-01-01T00:00:01.001Z"')).toBe("2");
  expect(converting("duration", "duration-seconds", { round: "down" }).up('"PT1.5S"')).toBe("1");
});

test.each([
  ["date-time", "epoch-millis", {}, '"2021-07-04T06:05:00"', /zone is missing.*"zone"/],
  ["date-time", "epoch-millis", {}, '"Sun Jul 04 06:05:00 IST 2021"', /Several zones share.*"zone"/],
  ["date-time", "epoch-millis", BERLIN, '"Sun Jul 04 06:05:00 CST 2021"', /clocks of Europe\/Berlin/],
  ["date-time", "epoch-millis", BERLIN, '"Sun Jul 04 06:05:00 QQT 2021"', /abbreviation is known/],
  ["local-date-time", "date-time-array", {}, '"2021-07-04T06:05:00Z"', /no zone/],
  ["date-array", "date", {}, `{${BEAN},${CLOCK}}`, /with just year/],
  ["date-array", "date", {}, `{${BEAN.replace("ISO", "Minguo")}}`, /ISO calendar/],
  ["local-time", "time-array", { fraction: "millis", round: "up" }, '"23:59:59.9999"', /before midnight/],
  ["epoch-days", "date", {}, "1709979330", /years 0 and 9999/],
  ["epoch-days", "date", {}, "1.5", /whole number/],
  ["epoch-seconds", "epoch-millis", {}, "1e40", /in range/],
  ["duration", "duration-seconds", {}, '"P1Y2D"', /no fixed length/],
  ["base64-decimal", "decimal", { scale: 2 }, '"19.90"', /base64/],
  ["base64-decimal", "decimal", { scale: 2 }, '""', /base64/],
  ["minor-units", "decimal", { scale: 2 }, "19.9", /whole number/],
  ["number", "minor-units", { scale: 2 }, "1e999999999", /1000 digits/],
])("%s to %s with %j refuses %s", (from, to, options, old, reason) => {
  expect(converting(from, to, options).up(old)).toMatch(reason);
});

test.each([
  ["minor-units", "decimal", {}, 'needs "scale"'],
  ["integer", "decimal", { scale: 2 }, '"minor-units"'],
  ["number", "decimal", { round: "up" }, '"round" needs "scale"'],
  ["epoch-millis", "date-time", { scale: 2 }, "is for numbers"],
  ["minor-units", "boolean", { scale: 2 }, "no digits"],
  ["epoch-days", "date-time", {}, "converts to and from date, date-array"],
  ["date-time", "integer", {}, "epoch-millis"],
  ["local-date-time", "date-time", { zone: "IST" }, "several zones"],
  ["number", "number", {}, "are the same"],
])("%s to %s with %j does not load", (from, to, options, reason) => {
  expect(() => converting(from, to, options)).toThrow(reason);
});
