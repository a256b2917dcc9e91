import { describe, expect, test } from "vitest";
import { protobufFormat } from "../../../src/core/codecs/protobuf/format.ts";
import { codecAt, codecOf, hex, importing, proto3, registryOf } from "./support.ts";

const money = (type) => proto3(`package common; message Money { ${type} units = 1; }`);
const user = (path) => proto3(`import "${path}"; message M { common.Money price = 1; }`);

describe("imports", () => {
  test.each([
    ["common/money.proto", "common/money.proto"],
    ["money.proto", "M/money.proto"],
    ["../shared/money.proto", "shared/money.proto"],
    ["common/money.proto", "vendor/protos/common/money.proto"],
  ])("finds %s at %s", (name, path) => {
    expect(codecOf(user(name), {}, { [path]: money("int32") }).read("0a020805")).toEqual({ price: { units: 5 } });
  });

  test("gives each version names of its own", () => {
    const { versions } = registryOf({
      "M/v1.proto": user("a.proto"),
      "M/v2.proto": user("b.proto"),
      "M/a.proto": money("int32"),
      "M/b.proto": money("sint32"),
    }).types[0];
    expect(versions.map((version) => codecAt(version).read("0a020805").price.units)).toEqual([5, -3]);
  });

  test("has Google's files, and passes over custom options", () => {
    const { read } = codecOf(
      proto3(`${importing("descriptor", "api", "java_features")}
        extend google.protobuf.FieldOptions { optional string unit = 50000; }
        message M { google.protobuf.SourceContext a = 1 [(unit) = "kg"]; google.protobuf.FileOptions b = 2; }`),
    );
    expect(read("0a00 12030a0161")).toMatchObject({ a: { file_name: "" }, b: { java_package: "a" } });
  });

  test("looks a name up from the innermost scope outwards", () => {
    const { read } = codecOf(
      proto3(
        "package p.q; message N { bool outer = 1; } message M { message N { bool inner = 1; } N a = 1; q.N b = 2; .p.q.N c = 3; }",
      ),
    );
    expect(read("0a00 1200 1a00")).toEqual({ a: { inner: false }, b: { outer: false }, c: { outer: false } });
  });

  test.each([
    [user("common/money.proto"), {}, /not in the registry. Copy that file to common\/money.proto/],
    [user("money.proto"), { "a/money.proto": money("int32"), "b/money.proto": money("int64") }, /a\/money.proto or b/],
    [user("money.proto"), { "money.proto": "message {" }, /money.proto, which it imports, is not a valid/],
    [`${user("a.proto")} import "b.proto";`, { "a.proto": money("int32"), "b.proto": money("bool") }, /Keep one/],
    [proto3("message M { N n = 1; } message O { message N {} }"), {}, /type N of M.n in M\/v1.proto is not declared/],
    [proto3("message M {\n int32 a = 1\n}"), {}, /line 4/],
    [proto3("message M { int32 a = 1;"), {}, /ends too soon/],
    [proto3("message M { int32 a = 0; }"), {}, /needs a number/],
    [proto3("message M { int32 __proto__ = 1; }"), {}, /__proto__/],
    [proto3("message M { E e = 1; enum E { A = 1; } }"), {}, /must be 0/],
    ['syntax = "proto4"; message M { int32 a = 1; }', {}, /"proto4" of M\/v1.proto is not known/],
    ['edition = "2099"; message M {}', {}, /edition '2099'/],
    [proto3("message A {} message B {}"), {}, /could be A or B. Say which in type.json/],
  ])("reports what is wrong with %s", (text, others, message) => {
    expect(() => codecOf(text, {}, others)).toThrow(message);
  });
});

describe("the version's message", () => {
  const chosen = (text, settings = {}) =>
    protobufFormat.messageOf(
      registryOf({ "shop.Order/v1.proto": proto3(text), "shop.Order/type.json": settings }).types[0].newest,
    );
  const several = "package x; enum E { Z = 0; } message A {} message B { message C {} message D {} }";

  test.each([
    ["package shop; message Line {} message Order {}", {}, "shop.Order", [1]],
    ["package shop.v1; message Line { message Order {} } message Order {}", {}, "shop.v1.Order", [1]],
    ["message Only { message Inner {} }", {}, "Only", [0]],
    [several, { aliases: ["x.B"] }, "x.B", [1]],
    [several, { protobuf: { message: "B.D" } }, "x.B.D", [1, 1]],
    [several, { protobuf: { message: "B", versions: { 1: { message: ".x.A" } } } }, "x.A", [0]],
  ])("in %s with %j is %s", (text, settings, name, indexes) => {
    expect(chosen(text, settings)).toMatchObject({ name, indexes });
  });

  test("is never another than the one that type.json names", () => {
    expect(() => chosen("message Order {}", { protobuf: { message: "Ordr" } })).toThrow(/no message Ordr.*Order/);
    expect(() => chosen("message Order {}", { protobuf: { mesage: "Order" } })).toThrow(/mesage/);
  });
});

test("takes a map that is spelled out as its entries", () => {
  const { read } = codecOf(
    proto3(
      "message M { repeated KEntry k = 1; message KEntry { option map_entry = true; string key = 1; int32 value = 2; } }",
    ),
  );
  expect(read("0a05 0a0161 1001")).toEqual({ k: { a: 1 } });
});

test("takes a group's type elsewhere as an ordinary message", () => {
  const { read } = codecOf(
    "message M { optional group Note = 1 { optional bool b = 1; } optional Note otherNote = 2; }",
  );
  expect(read("0b 0801 0c 12020800")).toEqual({ note: { b: true }, otherNote: { b: false } });
});

test("follows the features of an edition from the file inwards", () => {
  const { read, write } = codecOf(`edition = "2023"; option features.field_presence = IMPLICIT;
    message M { int32 a = 1; int32 b = 2 [features.field_presence = EXPLICIT];
      repeated int32 c = 3 [features.repeated_field_encoding = EXPANDED]; }`);
  expect(read("")).toEqual({ a: 0, c: [] });
  expect(write({ a: 0, b: 0, c: [1] })).toEqual(hex("1000 1801"));
});

test("describes the data as JSON Schema", () => {
  const { schemaFile } = codecOf(`message M {
    // Who pays.
    required string card = 1 [debug_redact = true];
    optional uint32 count = 2 [default = 7];
    repeated M parts = 3;
    optional group Note = 4 { optional bytes text = 1; }
  }`).version;
  expect(protobufFormat.toJsonSchema(schemaFile.text, schemaFile)).toEqual({
    type: "object",
    required: ["card"],
    "x-always-read": ["parts"],
    properties: {
      card: { type: "string", description: "Who pays.", "x-sensitive": true },
      count: { type: ["integer", "null"], minimum: 0, maximum: 4294967295, default: 7 },
      parts: { type: "array", items: { $ref: "#" } },
      note: { anyOf: [{ $ref: "#/$defs/M.Note" }, { type: "null" }] },
    },
    $defs: {
      "M.Note": { type: "object", properties: { text: { type: ["string", "null"], contentEncoding: "base64" } } },
    },
  });
});
