import { expect, test } from "vitest";
import { createConverter, createRegistry, defineType, parseJson } from "../../src/index.ts";

function migrating(step, older = {}) {
  const versions = [
    { version: "1", schema: older },
    { version: "2", schema: {}, migration: [step] },
  ];
  const registry = createRegistry([defineType({ name: "T", versions })]);
  const run = (version, toVersion) => (body) =>
    createConverter(registry, { tag: { type: "T", version }, toVersion }).convert({ body })[0];
  return { up: run("1", "2"), down: run("2", "1") };
}
const converting = (from, to, options = {}) => migrating({ op: "convert", path: "", from, to, ...options });

test.each([
  ["date-array", "date", "[2024,2,29]", "2024-02-29"],
  ["time-array", "local-time", "[8,5]", "08:05:00"],
  ["date-time-array", "local-date-time", "[2024,3,9,10,15]", "2024-03-09T10:15:00"],
  ["date-time-array", "string", "[2024,3,9,10,15,0,123456789]", "2024-03-09T10:15:00.123456789"],
  ["date-time-array", "local-date-time", "[2024,3,9,10,15,30,7]", "2024-03-09T10:15:30.007", { fraction: "millis" }],
  ["date-time-array", "date-time", "[2024,7,1,12,0]", "2024-07-01T10:00:00.000Z", { zone: "Europe/Berlin" }],
  ["local-date-time", "date-time", '"2024-07-01T12:00:00"', "2024-07-01T15:30:00.000Z", { zone: "-03:30" }],
  ["jackson-instant", "date-time", "1710000000.123456789", "2024-03-09T16:00:00.123456789Z"],
  ["jackson-instant", "date-time", "-1.25", "1969-12-31T23:59:59.250Z"],
  ["duration-seconds", "duration", "-90.5", "-PT90.5S"],
])("%s and %s: %s", (from, to, old, converted, options) => {
  const { up, down } = converting(from, to, options);
  expect(up(old).data).toBe(converted);
  expect(down(JSON.stringify(converted)).data).toEqual(parseJson(old));
});

test.each([
  ["date-array", "date", "[2023,2,29]"],
  ["date-array", "date", "[2024,0,1]"],
  ["date-array", "date", "[2024,3,9,10,15]"],
  ["time-array", "local-time", "[24,0]"],
  ["time-array", "local-time", "[1,2,3,123]"],
  ["date-time-array", "date-time", "[2024,3,31,2,30]", { zone: "Europe/Berlin" }],
  ["date-time-array", "date-time", "[2024,10,27,2,30]", { zone: "Europe/Berlin" }],
  ["date-time-array", "epoch-seconds", "[2024,1,1,0,0,0,5000]", { zone: "UTC" }],
  ["jackson-instant", "date-time", "1.0000000001"],
  ["jackson-instant", "date-time", "1e999999"],
  ["duration", "duration-seconds", '"P1M"'],
])("%s to %s refuses %s", (from, to, body, options) => {
  expect(converting(from, to, options).up(body).error).toMatchObject({
    code: "MIGRATION_FAILED",
    expected: expect.any(String),
  });
});

test("a local time becomes an instant only with a zone that exists", () => {
  expect(() => converting("date-time-array", "date-time")).toThrow('give "zone"');
  expect(() => converting("date-time-array", "date-time", { zone: "Mars" })).toThrow("Mars");
  expect(() => converting("date-array", "integer")).toThrow("does not convert");
});

test("move leaves an empty object on the way down where the older schema requires it", () => {
  const step = { op: "move", from: "/lines/*/sku", to: "/lines/*/article/sku" };
  const moved = '{"lines":[{"article":{"sku":"a"}}]}';
  const older = { properties: { lines: { items: { required: ["article"] } } } };
  expect(migrating(step, older).down(moved).data).toEqual({ lines: [{ sku: "a", article: {} }] });
  expect(migrating(step).down(moved).data).toEqual({ lines: [{ sku: "a" }] });
});
