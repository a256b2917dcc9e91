import { describe, expect, test } from "vitest";
import { Decimal } from "../../../src/index.ts";
import { codecOf, faultIn, field, hex, importing, proto3 } from "./support.ts";

const one = (declaration, settings?) => codecOf(proto3(`message M { ${declaration} }`), settings);
const wellKnown = (type, settings?) =>
  codecOf(
    proto3(`${importing("any", "timestamp", "duration", "struct", "wrappers", "field_mask", "empty")}
      message M { google.protobuf.${type} a = 1; } message Line { string sku = 1; }`),
    settings,
  );

describe("reading", () => {
  test("gives the defaults of fields without presence, and leaves the others out", () => {
    const { read, write } = one(`string s = 1; optional int32 o = 2; M m = 3; repeated bool r = 4;
      map<int32, bytes> k = 5; enum E { A = 0; } E e = 6; double d = 7; oneof x { bool b = 8; }`);
    expect(JSON.stringify(read(""))).toBe('{"s":"","r":[],"k":{},"e":"A","d":0}');
    expect(write(read(""))).toHaveLength(0);
    expect(write(read("1000 4000"))).toEqual(hex("1000 4000"));
  });

  test("takes a list packed or not, and writes it as the file says", () => {
    expect(one("repeated sint32 a = 1;").read("0801 0a020304 0805")).toEqual({ a: [-1, -2, 2, -3] });
    expect(one("repeated sint32 a = 1;").write({ a: [-1, 2] })).toEqual(hex("0a020104"));
    expect(one("repeated sint32 a = 1 [packed = false];").write({ a: [-1, 2] })).toEqual(hex("0801 0804"));
  });

  test("merges what is sent twice", () => {
    const { read } = one("int32 n = 1; M m = 2; repeated int32 r = 3; map<string, int32> k = 4;");
    const { n, m } = read("0801 1206 0805 1801 7801 0802 1204 1802 7802");
    expect(n).toBe(2);
    expect(m).toEqual({ n: 5, r: [1, 2], k: {}, $unknown: hex("7801 7802").toString("base64") });
    expect(read("2205 0a0161 1001 2205 0a0161 1002 2200").k).toEqual({ a: 2, "": 0 });
  });

  test("keeps the last member of a oneof, and does not merge across another", () => {
    const { read } = one("oneof x { N m = 1; int32 n = 2; } message N { int32 a = 1; int32 b = 2; }");
    expect(read("0a020801 1005")).toEqual({ n: 5 });
    expect(read("0a020801 1005 0a021002")).toEqual({ m: { a: 0, b: 2 } });
  });

  test.each([
    ["int32 a = 1;", "08 8580808010", /byte 1: the number is too large for an int32, at \/a/],
    ["int32 a = 1;", "08 ffffffff0f", /too large for an int32/],
    ["uint32 a = 1;", "08 ffffffffffffffffff01", /too large for a uint32/],
    ["sint32 a = 1;", "08 8080808010", /too large for a sint32/],
    ["int64 a = 1;", "08 ffffffffffffffffff02", /more than 64 bits/],
    ["bool a = 1;", "0802", /neither 0 nor 1/],
    ["string a = 1;", "0a01ff", /byte 2: a text is not UTF-8/],
    ["string a = 1;", "0801", /field 1 of M \(a\) is sent as a varint, and not as a length and bytes/],
    ["string a = 1;", "0a05 61", /needs 5 bytes, with 1 left/],
    ["string a = 1;", "1001 1a00", /none of its fields is one of M/],
    ["string a = 1;", "0a00 0000", /byte 2: a field has the number 0/],
    ["string a = 1;", "0a00 13 0801", /has no end/],
    ["string a = 1;", "0a00 13 1c", /a group ends that has not begun/],
    ["repeated fixed32 a = 1;", "0a05 0100000002", /at \/a\/1$/],
    ["repeated M a = 1; bool b = 2;", "0a00 0a021002", /byte 5: .* at \/a\/1\/b$/],
    ["map<string, M> a = 1; bool b = 2;", "0a07 0a016b 12021002", /at \/a\/k\/b$/],
    ["map<string, bool> a = 1;", "0a02 1801", /an entry of a has no field 3/],
    ["float a = 1;", "0d 0000c07f", /NaN/],
  ])("refuses for %s the bytes %s", (declaration, bytes, message) => {
    const fault = faultIn(() => one(declaration).read(bytes));
    expect(fault).toMatchObject({ code: "UNDECODABLE", message: expect.stringMatching(message) });
  });

  test("reads an enum by its first name, and a number with no name only when told to", () => {
    const declaration = "enum E { option allow_alias = true; A = 0; B = 1; C = 1; } E e = 1;";
    const strict = one(declaration);
    expect(strict.read(strict.write({ e: "C" }))).toEqual({ e: "B" });
    expect(faultIn(() => strict.read("0807"))).toMatchObject({ code: "INVALID", path: "/e", found: "7" });
    const { read, write, version } = one(declaration, { keepUnknownEnums: true });
    expect(version.schema.fits(read("0807"))).toBe(true);
    expect(write(read("0807"))).toEqual(hex("0807"));
    expect(faultIn(() => write({ e: 1 })).path).toBe("/e");
  });

  test("carries NaN as text, or follows nonFinite", () => {
    const bytes = hex("0d 0000c07f 1208 000000000000f0ff");
    const declaration = "float a = 1; repeated double b = 2;";
    const { read, write, version } = one(declaration, { keepNonFinite: true });
    expect(read(bytes)).toEqual({ a: "NaN", b: ["-Infinity"] });
    expect(version.schema.fits(read(bytes))).toBe(true);
    expect(write(read(bytes))).toEqual(bytes);
    expect(one(declaration).read(bytes, { nonFinite: "drop" })).toStrictEqual({ b: [null] });
    expect(faultIn(() => wellKnown("Value", { keepNonFinite: true }).read("0a09 11000000000000f87f")).path).toBe("/a");
  });

  test("takes keys and fields that are named like members of Object", () => {
    const { read, write } = one("optional string constructor = 1; map<string, int32> toString = 2;");
    const bytes = field(2, field(1, "__proto__"), hex("1001"));
    expect(JSON.stringify(read(bytes))).toBe('{"toString":{"__proto__":1}}');
    expect(write(read(bytes))).toEqual(bytes);
    expect(write({})).toHaveLength(0);
  });
});

describe("writing", () => {
  test.each([
    ["float a = 1;", 0.1, "0d cdcccc3d"],
    ["double a = 1;", -0, "09 0000000000000080"],
    ["int32 a = 1;", -1, "08 ffffffffffffffffff01"],
    ["sint64 a = 1;", new Decimal("-9223372036854775808"), "08 ffffffffffffffffff01"],
    ["map<bool, string> a = 1;", { false: "" }, "0a04 0800 1200"],
  ])("writes and reads %s exactly", (declaration, a, bytes) => {
    expect(one(declaration).write({ a })).toEqual(hex(bytes));
    expect(one(declaration).read(bytes)).toEqual({ a });
  });

  test.each([
    ["float a = 1;", { a: 16_777_217 }, "/a"],
    ["float a = 1;", { a: 0.123456789 }, "/a"],
    ["double a = 1;", { a: new Decimal("0.12345678901234567890123") }, "/a"],
    ["double a = 1;", { a: "NaN" }, "/a"],
    ["int32 a = 1;", { a: 2 ** 31 }, "/a"],
    ["uint64 a = 1;", { a: -1 }, "/a"],
    ["int64 a = 1;", { a: 1.5 }, "/a"],
    ["string a = 1;", { a: null }, "/a"],
    ["string a = 1;", { a: "\ud800" }, "/a"],
    ["bytes a = 1;", { a: "no base64" }, "/a"],
    ["repeated M a = 1;", { a: [{}, null] }, "/a/1"],
    ["repeated M a = 1;", { a: [{ b: 1 }] }, "/a/0/b"],
    ["map<int32, bool> a = 1;", { a: { "01": true } }, "/a/01"],
    ["map<int32, bool> a = 1;", { a: { "-0": true } }, "/a/-0"],
    ["oneof x { int32 a = 1; int32 b = 2; }", { a: 0, b: 0 }, "/b"],
    ["int32 a = 1;", { $unknown: "CAE=" }, "/$unknown"],
    ["int32 a = 1;", { $unknown: "EgU=" }, "/$unknown"],
  ])("refuses for %s the data %j", (declaration, data, path) => {
    expect(faultIn(() => one(declaration).write(data))).toMatchObject({ code: "PUBLISH_FAILED", path });
  });

  test("takes null for a field with presence that is not set", () => {
    const { write, version } = one("oneof x { int32 a = 1; M b = 2; } optional E c = 3; enum E { A = 0; }");
    const data = { a: 1, b: null, c: null };
    expect(version.schema.fits(data)).toBe(true);
    expect(write(data)).toEqual(hex("0801"));
  });

  test("needs a required field", () => {
    const { write, read, version } = codecOf("message M { required int32 a = 1; optional int32 b = 2 [default = 5]; }");
    expect(faultIn(() => write({ b: 1 })).path).toBe("/a");
    expect(read("0800")).toEqual({ a: 0 });
    expect(version.schema.fits(read("1001"))).toBe(false);
  });
});

describe("well-known types", () => {
  const url = (name) => `type.googleapis.com/${name}`;

  test.each([
    ["Timestamp", "1970-01-01T00:00:00Z", hex("")],
    ["Timestamp", "1970-01-01T00:00:01.000001Z", hex("0801 10e807")],
    ["Timestamp", "1969-12-31T23:59:59.000000001Z", hex("08ffffffffffffffffff01 1001")],
    ["Duration", "-PT0.000000001S", hex("10ffffffffffffffffff01")],
    ["BoolValue", false, hex("")],
    ["Value", null, hex("0800")],
    ["Value", [], hex("3200")],
    ["Struct", { k: false }, field(1, field(1, "k"), field(2, hex("2000")))],
    ["FieldMask", { paths: ["a_b.c"] }, field(1, "a_b.c")],
    ["Empty", {}, hex("")],
    ["Any", {}, hex("")],
    ["Any", { "@type": url("Line"), sku: "" }, field(1, url("Line"))],
    ["Any", { "@type": url("Line"), sku: "a" }, Buffer.concat([field(1, url("Line")), field(2, field(1, "a"))])],
    ["Any", { "@type": url("Other"), $bytes: "//8=" }, Buffer.concat([field(1, url("Other")), field(2, hex("ffff"))])],
    [
      "Any",
      { "@type": url("google.protobuf.Duration"), value: "PT1S" },
      Buffer.concat([field(1, url("google.protobuf.Duration")), field(2, hex("0801"))]),
    ],
  ])("has a %s as %j", (type, a, bytes) => {
    const { read, write, version } = wellKnown(type);
    expect(read(field(1, bytes))).toEqual({ a });
    expect(version.schema.validate({ a })).toBeUndefined();
    expect(write({ a })).toEqual(field(1, bytes));
  });

  test("writes a time with an offset as its instant", () => {
    const { read, write } = wellKnown("Timestamp");
    expect(read(write({ a: "2024-05-17T11:30:00.12+02:00" }))).toEqual({ a: "2024-05-17T09:30:00.120Z" });
  });

  test.each([
    ["Timestamp", "10 8094ebdc03"],
    ["Timestamp", "08 80808080808001"],
    ["Timestamp", "1801"],
    ["Duration", "0801 10ffffffffffffffffff01"],
    ["Value", ""],
  ])("does not read a %s from %j", (type, bytes) => {
    expect(faultIn(() => wellKnown(type).read(field(1, hex(bytes))))).toMatchObject({
      code: "UNDECODABLE",
      path: "/a",
    });
  });

  test.each([
    ["Timestamp", "2024-05-17T09:30:00.0000000001Z"],
    ["Timestamp", "2016-12-31T23:59:60Z"],
    ["Timestamp", "2024-05-17T09:30:00"],
    ["Timestamp", "0000-01-01T00:00:00Z"],
    ["Duration", "P1M"],
    ["Struct", { id: new Decimal("9007199254740993") }],
    ["Any", { "@type": url("Other"), sku: "a" }],
    ["Any", { sku: "a" }],
    ["Any", { "@type": url("Line"), sku: "a", $bytes: "" }],
  ])("does not write a %s from %j", (type, a) => {
    expect(faultIn(() => wellKnown(type).write({ a })).code).toBe("PUBLISH_FAILED");
  });
});

describe("limits", () => {
  const nested = (depth, wrap, inner = hex("")) => (depth === 0 ? inner : wrap(nested(depth - 1, wrap, inner)));
  const exceeded = (work) => faultIn(work).remedy;

  test("counts depth as JSON does", () => {
    const { read } = one("M m = 1;");
    const bytes = nested(4, (inner) => field(1, inner));
    expect(read(bytes, { limits: { depth: 5 } })).toEqual({ m: { m: { m: { m: {} } } } });
    expect(exceeded(() => read(bytes, { limits: { depth: 4 } }))).toMatch("limits.depth");
  });

  test("stops the nesting of unknown groups, lists in a Value and Anys", () => {
    expect(exceeded(() => one("M m = 1;").read(Buffer.alloc(100_000, 0x13)))).toMatch("limits.depth");
    const lists = nested(300, (inner) => field(6, field(1, inner)), hex("0800"));
    expect(exceeded(() => wellKnown("Value").read(field(1, lists)))).toMatch("limits.depth");
    const anys = nested(300, (inner) => Buffer.concat([field(1, "/google.protobuf.Any"), field(2, inner)]));
    expect(exceeded(() => wellKnown("Any").read(field(1, anys)))).toMatch("limits.depth");
  });

  test("charges for the defaults that two bytes stand for", () => {
    const wide = Array.from({ length: 200 }, (_, at) => `string s${at} = ${at + 2};`).join("");
    const { read } = one(`repeated M m = 1; ${wide}`);
    const bytes = hex("0a00".repeat(100));
    expect(exceeded(() => read(bytes, { limits: { memoryBytes: 1_000_000 } }))).toMatch("limits.memoryBytes");
    expect(exceeded(() => read(bytes, { limits: { objects: 100 } }))).toMatch("limits.objects");
  });

  test("bounds the passes over nested groups", () => {
    const { read } = codecOf('edition = "2023"; message M { M m = 1 [features.message_encoding = DELIMITED]; }');
    const bytes = hex("0b".repeat(100) + "0c".repeat(100));
    expect(read(bytes)).toHaveProperty("m.m.m");
    expect(exceeded(() => read(bytes, { limits: { expandedBytes: 1000 } }))).toMatch("limits.expandedBytes");
  });
});
