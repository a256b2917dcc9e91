import { expect, test } from "vitest";
import { parseJson } from "../../../src/core/json/parse.ts";
import { faultOf, hex, logical, recordOf, typeWith } from "./support.ts";

const array = (items) => ({ type: "array", items });
const map = (values) => ({ type: "map", values });
const fixed = (size, more = {}) => ({ type: "fixed", name: "F", size, ...more });
const decimal = (precision, scale) => logical("bytes", "decimal", { precision, scale });
const COLOUR = { type: "enum", name: "Colour", symbols: ["RED", "BLUE"] };
const NAN = "000000000000f87f";

test.each([
  ["long", "81 80 80 80 80 80 80 10", "-4503599627370497"],
  ["long", "ff ff ff ff ff ff ff ff ff 01", "-9223372036854775808"],
  ["float", "cd cc cc 3d", "0.1"],
  ["string", "06 ef bb bf", '"\ufeff"'],
  [map("int"), "02 12 5f5f70726f746f5f5f 02 00", '{"__proto__":1}'],
  [recordOf({ ["__proto__"]: "int", constructor: "int" }), "02 04", '{"__proto__":1,"constructor":2}'],
  [["null", "string"], "02 02 61", '"a"'],
  [["int", "string"], "00 02", "1"],
  [["int", "long", "string"], "02 02", '{"long":1}'],
  [["int", "long", "string"], "04 02 61", '"a"'],
  [["int", "long", map("int")], "04 02 06 696e74 02 00", '{"map":{"int":1}}'],
  [["string", COLOUR], "02 02", '{"Colour":"BLUE"}'],
  [["string", logical("int", "date")], "02 02", '{"int":"1970-01-02"}'],
  [[recordOf({}, "a.A"), recordOf({}, "a.B")], "02", '{"a.B":{}}'],
  [decimal(4, 2), "04 00 80", "1.28"],
  [decimal(4, 2), "02 80", "-1.28"],
  [fixed(9, { logicalType: "decimal", precision: 20, scale: 1 }), "ff ffffffff fffffff1", "-1.5"],
  [logical("long", "timestamp-nanos"), "ff ff ff ff ff ff ff ff ff 01", '"1677-09-21T00:12:43.145224192Z"'],
  [logical("long", "timestamp-micros"), "d0 0f", '"1970-01-01T00:00:00.001Z"'],
  [logical("long", "local-timestamp-nanos"), "01", '"1969-12-31T23:59:59.999999999"'],
  [fixed(12, { logicalType: "duration" }), "01000000 00000000 01000000", '"P1MT0.001S"'],
  // An unknown or invalid logical type is its base type.
  [logical("long", "nope"), "02", "1"],
  [logical("long", "date"), "02", "1"],
  [decimal(2, 3), "02 01", '"AQ=="'],
  [fixed(1, { logicalType: "decimal", precision: 3 }), "01", '"AQ=="'],
  [fixed(1, { logicalType: "uuid" }), "01", '"AQ=="'],
])("%j reads and writes %s as %s", (schema, bytes, json) => {
  const type = typeWith(schema);
  expect(type.read(hex(bytes))).toBe(json);
  expect(type.write(parseJson(json))).toEqual(hex(bytes));
});

test("a big-decimal keeps its scale", () => {
  const type = typeWith(logical("bytes", "big-decimal"));
  const bytes = hex("08 04 07c6 04");
  expect(type.read(bytes)).toBe("19.90");
  expect(type.write(type.convert(bytes).data)).toEqual(bytes);
});

test.each([
  ["int", "02 00", "byte 1: the value ends with 1 byte left over"],
  ["int", "80 80 80 80 10", "byte 0: a number has more than 32 bits"],
  ["int", "80 80 80 80 80 00", "more than 32 bits"],
  ["long", "ff ff ff ff ff ff ff ff ff 02", "more than 64 bits"],
  ["boolean", "02", "neither 0 nor 1"],
  ["string", "02 ff", "not UTF-8"],
  ["string", "01", "negative"],
  ["bytes", "fe ff ff ff 0f", "with 0 left"],
  [COLOUR, "04", "outside the 2 symbols of Colour"],
  [["null", "int"], "01", "outside the 2 branches"],
  [map("int"), "04 02 61 02 02 61 04 00", "byte 4: a map has a key twice"],
  [array("int"), "fe ff ff ff 0f 00", "more items than fit"],
  [array("int"), "01 04 02 00", "does not have the size"],
  [decimal(4, 2), "00", "no bytes"],
  [logical("bytes", "big-decimal"), "08 02 01 00 00", "length that it states"],
  [logical("int", "time-millis"), "01", "not a time of day"],
  [logical("long", "timestamp-millis"), "fe ff ff ff ff ff ff ff ff 01", "years 0 to 9999"],
])("%j refuses %s", (schema, bytes, words) => {
  expect(typeWith(schema).read(hex(bytes))).toMatchObject({
    code: "UNDECODABLE",
    message: expect.stringContaining(words),
  });
});

test("an error has the value's path", () => {
  const type = typeWith(recordOf({ a: "int", b: array(map(["boolean", "int", "long"])) }));
  expect(type.read(hex("02 04 00 02 02 6b 00 07"))).toMatchObject({ path: "/b/1/k" });
});

test("a decimal over its precision is invalid", () => {
  expect(typeWith(decimal(2, 1)).read(hex("02 64"))).toMatchObject({ code: "INVALID" });
});

test("NaN follows the nonFinite setting", () => {
  const number = ["null", "double"];
  const schema = recordOf({ a: { is: number, default: null }, b: array(number), c: map(number) });
  const body = hex(`02 ${NAN} 02 02 ${NAN} 00 02 02 6b 02 ${NAN} 00`);
  expect(typeWith(schema).read(body)).toMatchObject({ code: "UNDECODABLE", path: "/a", found: "NaN" });
  expect(typeWith(schema, { nonFinite: "null" }).read(body)).toBe('{"a":null,"b":[null],"c":{"k":null}}');
  expect(typeWith(schema, { nonFinite: "drop" }).read(body)).toBe('{"b":[null],"c":{}}');
});

test.each([
  ["int", "2147483648"],
  ["long", "9223372036854775808"],
  ["long", "1.5"],
  ["float", "0.123456789"],
  ["double", "9007199254740993"],
  ["string", '"\\ud800"'],
  ["bytes", '"AQ"'],
  [fixed(2), '"AQ=="'],
  [COLOUR, '"GREEN"'],
  [decimal(4, 2), "1.005"],
  [decimal(4, 2), "100"],
  [decimal(4, 2), "1e999999999"],
  [logical("long", "timestamp-millis"), '"2024-01-01T00:00:00.0001Z"'],
  [logical("long", "timestamp-millis"), '"2024-01-01T00:00:00"'],
  [logical("long", "timestamp-nanos"), '"2016-12-31T23:59:60Z"'],
  [logical("long", "timestamp-nanos"), '"2263-01-01T00:00:00Z"'],
  [logical("long", "local-timestamp-millis"), '"2024-01-01T00:00:00Z"'],
  [logical("int", "time-millis"), '"10:00:00+01:00"'],
  [fixed(12, { logicalType: "duration" }), '"PT0.0001S"'],
  [fixed(12, { logicalType: "duration" }), '"-P1D"'],
  [["int", "long"], "1"],
  [["int", "long"], '{"int":1,"long":1}'],
])("%j does not write %s", (schema, json) => {
  const fault = faultOf(() => typeWith(recordOf({ a: array(schema) })).write({ a: [parseJson(json)] }));
  expect(fault).toMatchObject({ code: "PUBLISH_FAILED", path: "/a/0" });
});

test("a time is written from any zone, and a duration from any units", () => {
  const time = typeWith(logical("long", "timestamp-millis"));
  expect(time.read(time.write("2024-01-01T02:00:00.250000+02:00"))).toBe('"2024-01-01T00:00:00.250Z"');
  const duration = typeWith(fixed(12, { logicalType: "duration" }));
  expect(duration.read(duration.write("P1Y1M1W1DT1H1M1.5S"))).toBe('"P13M8DT3661.5S"');
});

test("a missing field takes its default, and one with no place or no value fails", () => {
  const type = typeWith(
    recordOf({
      id: "int",
      toString: { is: "long", default: parseJson("9007199254740993") },
      note: { is: ["string", "null"], default: null },
      price: { is: decimal(4, 2), default: "\u00ff" },
      inner: {
        is: recordOf({ a: { is: array(COLOUR), default: ["BLUE"] }, b: map("float") }, "Inner"),
        default: { b: { k: 0.1 } },
      },
    }),
  );
  expect(type.read(type.write({ id: 1 }))).toBe(
    '{"id":1,"toString":9007199254740993,"note":null,"price":-0.01,"inner":{"a":["BLUE"],"b":{"k":0.1}}}',
  );
  expect(faultOf(() => type.write({}))).toMatchObject({ code: "PUBLISH_FAILED", path: "/id" });
  expect(faultOf(() => type.write({ id: 1, extra: 2 }))).toMatchObject({
    path: "/extra",
    remedy: expect.stringContaining("prune"),
  });
});

test.each([
  ["depth", { depth: 3 }, recordOf({ next: ["null", "R"] }), "02 02 02 00", "02 02 00"],
  ["objects", { objects: 3 }, array(recordOf({ a: "int" })), "06 00 00 00 00", "04 00 00 00"],
  ["memoryBytes", { memoryBytes: 2000 }, "string", `d00f ${"61".repeat(1000)}`, "02 61"],
  ["batchItems", {}, array("null"), "80 89 7a 00", "c8 01 00"],
  ["batchItems", {}, array(array(recordOf({}))), "06 807d00 807d00 807d00 00", "02 c80100 00"],
])("limits.%s holds", (name, limits, schema, over, under) => {
  const type = typeWith(schema, { limits });
  expect(type.read(hex(over))).toMatchObject({ code: "LIMIT_EXCEEDED", remedy: expect.stringContaining(name) });
  expect(type.convert(hex(under)).ok).toBe(true);
});
