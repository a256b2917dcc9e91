import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FaultError } from "../../../src/base/fault.ts";
import { equalJson } from "../../../src/core/json/value.ts";
import { Decimal, parseJson } from "../../../src/index.ts";
import { dataOf, faultFor, jsonOf, objectOf } from "../support.ts";
import { AS_PACKED, hexOf, packed, writerFor } from "./support.ts";

const write = writerFor();

function refusalOf(data, schema) {
  try {
    writerFor(schema)(data);
  } catch (thrown) {
    return thrown.fault;
  }
}

describe("reading", () => {
  test.each([
    ["cf ffffffffffffffff", "18446744073709551615"],
    ["d3 8000000000000000", "-9223372036854775808"],
    ["d3 ffdfffffffffffff", "-9007199254740993"],
    ["ca 3dcccccd", "0.1"],
    ["cb 3fb99999a0000000", "0.10000000149011612"],
    ["c4 02 00ff", '"AP8="'],
    ["d6 ff 00000001", '"1970-01-01T00:00:01Z"'],
    ["d7 ff ee6b27fc 5a4af6a5", '"2018-01-02T03:04:05.999999999Z"'],
    ["c7 0c ff 00000001 ffffffffffffffff", '"1969-12-31T23:59:59.000000001Z"'],
  ])("%s is %s", (source, json) => expect(jsonOf(packed(source), AS_PACKED)).toBe(json));

  test.each([
    ["an extension", "d5 07 0102", '{"$ext":7,"$data":"AQI="}'],
    ["a time past 9999", "c7 0c ff 00000000 0000004000000000", '{"$ext":-1,"$data":"AAAAAAAAAEAAAAAA"}'],
    ["a map like an extension", "82 '$data' 'AQI=' '$ext' 07", '{"$data":"AQI=","$key:a424657874":7}'],
    ["1 beside a later '1'", "82 01 'int' '1' 'text'", '{"1":"text","$key:01":"int"}', "82 '1' 'text' 01 'int'"],
    ["1 beside an earlier '1'", "82 '1' 'text' 01 'int'", '{"1":"text","$key:01":"int"}'],
    ["other keys", "83 c0 01 c4 01 61 02 92 01 02 03", '{"$key:c0":1,"$key:c40161":2,"$key:920102":3}'],
    ["a text key like a packed one", "81 '$key:c0' 01", '{"$key:a7246b65793a6330":1}'],
    ["__proto__", "81 '__proto__' 81 'a' 01", '{"__proto__":{"a":1}}'],
  ])("%s has a form that is written back", (_name, source, json, written = source) => {
    expect(jsonOf(packed(source), AS_PACKED)).toBe(json);
    expect(hexOf(write(dataOf(packed(source), AS_PACKED)))).toBe(hexOf(packed(written)));
  });

  test.each([
    ["", "byte 0: a value needs 1 byte, with 0 left"],
    ["81 'a' c1", "byte 3: no value starts with c1"],
    ["80 80", "byte 1: the value ends with 1 byte left over"],
    ["82 'a' 01 'a' 02", "byte 4: a map has the same key twice"],
    ["82 01 01 cc01 02", "byte 3: a map has the same key twice"],
    ["83 01 01 '1' 02 '1' 03", "byte 6: a map has the same key twice"],
    ["83 '1' 01 01 02 01 03", "byte 6: a map has the same key twice"],
    ["81 'a' a2 c328", "byte 4: a text is not UTF-8"],
    ["dd ffffffff", "byte 5: 4294967295 values cannot fit the 0 bytes left"],
    ["db ffffffff 61", "byte 5: a value needs 4294967295 bytes, with 1 left"],
    ["d5 ff 0000", "byte 2: a timestamp has 2 bytes, not 4, 8 or 12"],
    ["d7 ff fffffffc 00000000", "byte 2: a timestamp has more nanoseconds than a second"],
  ])("refuses %s", (source, message) => {
    expect(faultFor(packed(source), AS_PACKED)).toMatchObject({
      code: "UNDECODABLE",
      message: `Not valid MessagePack at ${message}`,
      remedy: expect.any(String),
    });
  });

  test("NaN and infinities follow nonFinite", () => {
    const body = packed("82 'a' ca 7fc00000 'b' 91 cb fff0000000000000");
    expect(faultFor(body, AS_PACKED)).toMatchObject({ code: "UNDECODABLE", path: "/a", found: "NaN" });
    expect(dataOf(body, { ...AS_PACKED, options: { nonFinite: "null" } })).toEqual({ a: null, b: [null] });
    expect(dataOf(body, { ...AS_PACKED, options: { nonFinite: "drop" } })).toEqual({ b: [null] });
  });

  test.each([
    ["depth", 3, "91 91 91 90"],
    ["depth", 3, "81 81 81 80 01 01 01"],
    ["objects", 3, "93 80 80 cf ffffffffffffffff"],
    ["memoryBytes", 2000, `dc 0030 ${"01".repeat(48)}`],
    ["memoryBytes", 2000, `c5 0200 ${"01".repeat(512)}`],
    ["memoryBytes", 2000, `d9 80 ${"01".repeat(128)}`],
  ])("holds limits.%s (%#)", (limit, most, source) => {
    const fault = faultFor(packed(source), { ...AS_PACKED, limits: { [limit]: most } });
    expect(fault).toMatchObject({ code: "LIMIT_EXCEEDED", expected: `at most ${most}` });
    expect(dataOf(packed(source), { ...AS_PACKED, limits: { [limit]: most * 2 } })).toBeDefined();
  });
});

describe("writing", () => {
  const time = { type: "string", format: "date-time" };
  const bytes = { type: "string", contentEncoding: "base64" };
  const tagged = (kind, value) => objectOf({ kind: { const: kind }, value });
  const either = { oneOf: [tagged("file", bytes), tagged("word", { type: "string" })] };

  test.each([
    ["AP8=", bytes, "c4 02 00ff"],
    ["AP8=", { format: "byte" }, "c4 02 00ff"],
    ["AP8=", {}, "'AP8='"],
    ["1970-01-01T00:00:01+00:00", time, "d6 ff 00000001"],
    ["2106-02-07T06:28:16Z", time, "d7 ff 00000001 00000000"],
    ["1969-12-31T23:59:59.000000001Z", time, "c7 0c ff 00000001 ffffffffffffffff"],
    ["soon", { anyOf: [time, { type: "string" }] }, "'soon'"],
    [{ kind: "word", value: "test" }, either, "82 'kind' 'word' 'value' 'test'"],
    [{ kind: "file", value: "test" }, either, "82 'kind' 'file' 'value' c4 03 b5eb2d"],
    [2, { type: "number" }, "02"],
    [2, { format: "double" }, "cb 4000000000000000"],
    [0.1, { format: "float" }, "ca 3dcccccd"],
    [0.1234567891, { format: "float" }, "cb 3fbf9add37a756df"],
    [-0, {}, "cb 8000000000000000"],
    [new Decimal("9007199254740993"), { format: "double" }, "cf 0020000000000001"],
    [{ 7: 1, a: 2 }, { propertyNames: { format: "int64" } }, "82 07 01 'a' 02"],
    [{ 7: 1 }, {}, "81 '7' 01"],
  ])("%j under %j", (data, schema, source) => expect(hexOf(writerFor(schema)(data))).toBe(hexOf(packed(source))));

  test.each([
    [new Decimal("18446744073709551617"), {}],
    [new Decimal("1e21"), { type: "integer" }],
    [new Decimal("0.12345678901234567890"), {}],
    ["\ud800", {}],
    ["AP8", bytes],
    ["2024-03-09T10:15:30+01:00", time],
    ["2024-03-09T10:15:30.1234567891Z", time],
    ["2016-12-31T23:59:60Z", time],
    [{ $ext: -1, $data: "AA==" }, {}],
  ])("refuses to round or change %j", (value, schema) => {
    expect(refusalOf({ list: [value] }, objectOf({ list: { items: schema } }))).toMatchObject({
      code: "PUBLISH_FAILED",
      path: "/list/0",
    });
  });

  test.each([[{ "$key:91": 1 }], [{ a: 1, "$key:a161": 2 }], [{ "\ud800": 1 }]])("refuses the keys of %j", (data) =>
    expect(refusalOf(data, {})).toMatchObject({ code: "PUBLISH_FAILED" }),
  );
});

describe("generated values", () => {
  const near = (power) => fc.integer({ min: -2, max: 1 }).map((step) => 2n ** power + BigInt(step));
  const edge = fc.constantFrom(5n, 7n, 8n, 15n, 16n, 31n, 32n, 53n, 62n).chain(near);
  const integer = fc.oneof(
    fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n),
    edge,
    edge.map((each) => -each),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, true, false, "x".repeat(300)),
      integer.map((each) => parseJson(String(each))),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => parseJson(String(each))),
      fc.string({ unit: "grapheme", maxLength: 40 }),
      fc.record({ $ext: fc.nat(127), $data: fc.uint8Array().map((each) => Buffer.from(each).toString("base64")) }),
      fc.array(tie("value"), { maxLength: 18, size: "max" }),
      fc.dictionary(fc.string(), tie("value"), { maxKeys: 18, size: "max" }),
    ),
  }));
  const values = fc.sample(value, { seed: 19, numRuns: 200 });

  test("are read as they were written", () => {
    expect(values.filter((data) => !equalJson(dataOf(write(data), AS_PACKED), data))).toEqual([]);
  });

  test("once damaged, give a coded error or data that can be written", () => {
    const edits = fc.sample(fc.tuple(fc.nat(), fc.nat(255), fc.nat(2)), { seed: 19, numRuns: 3000 });
    const bodies = values.map(write).filter(({ length }) => length < 1000);
    const outcomes = new Set();
    for (const [index, [place, byte, kind]] of edits.entries()) {
      const body = bodies[index % bodies.length];
      const at = place % body.length;
      const rest = kind === 0 ? [] : [Buffer.of(byte), body.subarray(kind === 1 ? at + 1 : at)];
      let data;
      try {
        data = dataOf(Buffer.concat([body.subarray(0, at), ...rest]), AS_PACKED);
      } catch (thrown) {
        outcomes.add(thrown instanceof FaultError ? thrown.fault.code : thrown);
        continue;
      }
      outcomes.add(equalJson(dataOf(write(data), AS_PACKED), data));
    }
    expect(outcomes).toEqual(new Set(["UNDECODABLE", true]));
  });
});
