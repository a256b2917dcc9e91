import { describe, expect, test } from "vitest";
import { Decimal, defineType } from "../../src/index.ts";
import { converterFor, dataOf, faultFor, jsonOf, objectOf, payloadsOf, STREAMS, typeOf } from "./support.ts";

const exact = (text) => new Decimal(text);

describe("streams from a JVM", () => {
  test.each([
    ["order", '{"id":9007199254740993,"note":null,"status":"PAID","stops":[{"x":1,"y":2}]}'],
    ["record", '{"x":1,"y":2}'],
    ["primitives", '{"b":-128,"c":"€","d":0.1,"f":0.1,"i":-2147483648,"j":-9223372036854775808,"s":-32768,"z":true}'],
    ["hiddenField", '{"com.example.Entity.id":9007199254740993,"id":2}'],
    ["subclassedList", '{"@value":["pen"],"owner":"A-1"}'],
    ["exception", '{"cause":null,"detailMessage":"no stock","stackTrace":[],"suppressedExceptions":[]}'],
    ["proxy", '{"h":{"calls":1}}'],
    ["several", '[{"x":1,"y":2},"two"]'],
    ["smallCollections", '[[],[],[],[],[],[],[],[1],[null],["a","a"],["NEW","PAID"]]'],
    [
      "mapKeys",
      '[{},{},{"PAID":1},{"9223372036854775807":1},{"2024-03-09":1},[[{"x":1,"y":2},1]],[[null,1]],[[1,"number"],["1","text"]]]',
    ],
  ])("%s", (name, json) => {
    expect(jsonOf(STREAMS[name])).toBe(json);
  });

  test("values", () => {
    expect(dataOf(STREAMS.values)).toEqual({
      boxes: [true, -1, -2, 3, 4, 0.1, 0.25, "x"],
      floats: [1.1, exact("3.4028235e+38"), 16777216, 1e-10, 0.33333334],
      atomics: [true, 1, exact("9223372036854775807"), "a", [1], [2], ["b"], 5],
      bigIntegers: [0, -255, exact(-(2n ** 100n))],
      bigDecimals: [19.99, -0.001, 1000, exact("12345678901234567890.123456789"), exact("1e-400"), 0],
      uuid: "f47ac10b-58cc-4372-a567-0e02b2c3d479",
      bytes: "AP8Q",
      grid: [[1], [], null],
      chars: ["a", "é"],
      text: "\0 é € 😀",
      builders: ["ab", "cd"],
      others: [
        "fr-CA",
        "EUR",
        "urn:a:b",
        "https://example.com:8/a?b#c",
        "a.txt",
        [0, 2, 64],
        "java.lang.String",
        "SHIPPED",
      ],
      ["__proto__"]: "data",
    });
  });

  test("dates and times", () => {
    expect(dataOf(STREAMS.times)).toEqual({
      date: "2024-03-09T10:15:30.123Z",
      dateBefore1970: "1969-12-31T23:59:59.999Z",
      lastDate: "+292278994-08-17T07:12:55.807Z",
      sqlDate: "2024-03-09T00:00:00.000Z",
      sqlTime: "1970-01-01T10:15:30.000Z",
      timestamp: "2024-03-09T10:15:30.123456789Z",
      timestampBefore1970: "1969-12-31T23:59:59.999Z",
      calendar: "2024-03-09T10:00:00.000Z",
      timeZone: "UTC",
      instants: [
        "2024-03-09T10:15:30.123456789Z",
        "1970-01-01T00:00:00Z",
        "-1000000000-01-01T00:00:00Z",
        "+1000000000-12-31T23:59:59.999999999Z",
      ],
      localDate: "2024-03-09",
      localDateTime: "2024-03-09T10:00:00",
      localTimes: ["00:00:00", "01:02:00", "01:02:03", "01:02:03.000004"],
      zoned: "2024-03-09T10:00:00+01:00",
      offset: "2024-03-09T10:00:00-03:30",
      offsetTime: "10:00:00Z",
      zones: ["Asia/Tokyo", "+01:02:03"],
      parts: ["2024", "2024-03", "--03-09", "MONDAY"],
      durations: ["PT0S", "PT25H1M1.5S", "PT-0.5S", "PT10S"],
      periods: ["P0D", "P1Y-3D"],
    });
  });

  test("every list, set and queue is an array, and every map an object", () => {
    expect(dataOf(STREAMS.collections).map((items) => items.toSorted())).toEqual(new Array(36).fill(["a", "b"]));
    expect(dataOf(STREAMS.collections)[20]).toEqual(["a", "b"]);
    expect(dataOf(STREAMS.maps)).toEqual(new Array(14).fill({ a: 1, b: 2 }));
  });

  test("a shared object is copied", () => {
    const [first, second] = dataOf(STREAMS.shared);
    expect(second).toEqual({ x: 1, y: 2 });
    expect(second).not.toBe(first);
  });

  test.each([
    ["cycle", "UNDECODABLE", "/lines/0/invoice", "cycle back to the com.example.Invoice"],
    ["notANumber", "UNDECODABLE", "/value", "NaN"],
    ["custom", "UNDECODABLE", "", "data of com.example.Account"],
    ["externalizable", "UNDECODABLE", "", "data of com.example.Voucher"],
    ["rangeView", "UNDECODABLE", "", "range view"],
    ["nothing", "UNDECODABLE", "", "no object"],
    ["aborted", "UNDECODABLE", "", "aborted by java.io.NotSerializableException"],
    ["doubling", "LIMIT_EXCEEDED", "", "shared references"],
    ["copies", "LIMIT_EXCEEDED", "", "shared references"],
    ["deep", "LIMIT_EXCEEDED", "", "depth"],
  ])("%s fails as %s", (name, code, path, words) => {
    expect(faultFor(STREAMS[name])).toMatchObject({ code, path, message: expect.stringContaining(words) });
  });

  test("a long string, and a reset between objects", () => {
    const long = Buffer.concat([Buffer.from("aced00057c0000000000011170", "hex"), Buffer.alloc(70_000, "a")]);
    expect(dataOf(long)).toBe("a".repeat(70_000));
    expect(dataOf(Buffer.from("aced000574000161797400016271007e0000", "hex"))).toEqual(["a", "b", "b"]);
  });

  test("inspection marks what has no JSON form", () => {
    expect(dataOf(STREAMS.cycle, { inspect: true }).lines[0]).toMatchObject({ invoice: { $ref: "#" }, sku: "A" });
    expect(dataOf(STREAMS.custom, { inspect: true })["@data:com.example.Account"][0]).toEqual({
      "@bytes": "7fffffffffffffff",
    });
  });
});

describe("with a registry", () => {
  const orderWith = (serialVersionUIDs) =>
    defineType({
      name: "Order",
      aliases: ["com.example.Order"],
      java: { serialVersionUIDs },
      versions: [
        { version: "1", schema: {} },
        { version: "2", schema: {}, migration: [{ op: "mapValues", path: "/status", values: { PAID: "settled" } }] },
      ],
    });

  test("the class is the tag, and its serialVersionUID the version", () => {
    expect(payloadsOf(STREAMS.order)[0].tag.name).toBe("com.example.Order");
    for (const uid of ["-4581234567890123456", "-4581234567890123456L"]) {
      expect(converterFor(orderWith({ [uid]: "1" }))(STREAMS.order)).toMatchObject([
        { type: "Order", fromVersion: "1", data: { status: "settled" } },
      ]);
    }
  });

  test("a serialVersionUID that is not listed is an unknown version, unless a header names one", () => {
    const convert = converterFor(orderWith({ 1: "1" }));
    expect(convert(STREAMS.order)[0].error).toMatchObject({
      code: "UNKNOWN_VERSION",
      message: expect.stringContaining("serialVersionUID -4581234567890123456"),
    });
    expect(convert(STREAMS.order, {}, { "x-schema-version": "2" })).toMatchObject([{ ok: true, fromVersion: "2" }]);
  });

  const lines = { id: 1, lines: [{ sku: "A" }, { sku: "B" }] };
  const invoiceWith = (migration) =>
    defineType({
      name: "com.example.Invoice",
      assumeVersion: "1",
      versions: [
        { version: "1", schema: {} },
        { version: "2", schema: {}, migration },
      ],
    });

  test("a cycle fails with its path and type, and the remedy works", () => {
    const { error } = converterFor(typeOf("com.example.Invoice", {}))(STREAMS.cycle)[0];
    expect(error).toMatchObject({ code: "UNDECODABLE", type: "com.example.Invoice", path: "/lines/0/invoice" });
    const drop = [/"(.*)" to java.drop/.exec(error.remedy)[1]];
    expect(converterFor(typeOf("com.example.Invoice", {}, { java: { drop } }))(STREAMS.cycle)[0].data).toEqual(lines);
  });

  test("a nested type can drop its own back reference", () => {
    const types = [typeOf("com.example.Invoice", {}), typeOf("com.example.Line", {}, { java: { drop: ["/invoice"] } })];
    expect(converterFor(types)(STREAMS.cycle)[0].data).toEqual(lines);
  });

  test("a migration's remove drops a cycle, unless an earlier step uses the field", () => {
    const remove = { op: "remove", path: "/lines/*/invoice" };
    expect(converterFor(invoiceWith([remove]))(STREAMS.cycle)[0].data).toEqual(lines);
    const rename = { op: "rename", path: "/lines/*/invoice", to: "owner" };
    expect(converterFor(invoiceWith([rename, remove]))(STREAMS.cycle)[0].error.path).toBe("/lines/0/invoice");
  });

  test("nested classes pick the subtypes of a polymorphic field, and leave no trace", () => {
    const method = { oneOf: [{ $ref: "com.example.Card@2" }, { $ref: "com.example.Transfer@1" }] };
    const card = defineType({
      name: "com.example.Card",
      java: { serialVersionUIDs: { 0: "1" } },
      versions: [
        { version: "1", schema: { required: ["last4"] } },
        { version: "2", schema: { required: ["digits"] }, migration: [{ op: "rename", path: "/last4", to: "digits" }] },
      ],
    });
    const payment = typeOf("com.example.Payment", objectOf({ method, earlier: { type: "array", items: method } }));
    const [result] = converterFor([payment, card, typeOf("com.example.Transfer", { required: ["iban"] })])(
      STREAMS.payment,
    );
    expect(result.error ?? result.data).toEqual({
      id: 7,
      method: { digits: "4242" },
      earlier: [{ iban: "DE02" }, { digits: "1111" }],
    });
  });
});

test("a list of one class is tagged as such, and a nested serialVersionUID has to be listed", () => {
  const convert = (serialVersionUIDs) =>
    converterFor(typeOf("com.example.Point", {}, { java: { serialVersionUIDs } }))(STREAMS.points);
  expect(convert({ 0: "1" })).toMatchObject([
    {
      type: "List<com.example.Point>",
      data: [
        { x: 1, y: 2 },
        { x: 3, y: 4 },
      ],
    },
  ]);
  expect(convert({ 1: "1" })[0].error).toMatchObject({ code: "UNKNOWN_VERSION", path: "/0" });
});

describe("readers", () => {
  const read = (name, className, reader) =>
    converterFor(typeOf(className, {}, { java: { readers: { [className]: reader } } }))(STREAMS[name])[0];

  test("add custom writeObject data to the fields", () => {
    const reader = (input, fields) => ({
      ...fields,
      uid: input.serialVersionUID,
      limit: input.readLong(),
      at: input.readObject(),
      memo: input.readUTF(),
    });
    expect(read("custom", "com.example.Account", reader).data).toEqual({
      name: "main",
      uid: 3,
      limit: exact("9223372036854775807"),
      at: { x: 1, y: 2 },
      memo: "x".repeat(1500),
    });
  });

  test("read Externalizable data, and can be an option of the converter", () => {
    const reader = (input) => [
      ...["Boolean", "Byte", "Short", "Char", "Int", "Float", "Double"].map((kind) => input[`read${kind}`]()),
      input.readBytes(2),
      input.hasMore(),
    ];
    const convert = converterFor(typeOf("com.example.Voucher", {}), {
      java: { readers: { "com.example.Voucher": reader } },
    });
    expect(convert(STREAMS.externalizable)[0].data).toEqual([true, -1, -2, "c", 3, 0.1, 0.5, "AQI=", false]);
  });

  test("can say that writeObject leaves the fields out", () => {
    expect(faultFor(STREAMS.withoutFields).remedy).toContain("writesFields: false");
    const reader = { writesFields: false, read: (input) => ({ count: input.readInt() }) };
    expect(read("withoutFields", "com.example.Counter", reader).data).toEqual({ count: 5 });
  });

  test("can reshape a JDK value", () => {
    const readers = { "java.sql.Date": (_input, fields) => fields["@value"].slice(0, 10) };
    expect(dataOf(STREAMS.times, { options: { java: { readers } } }).sqlDate).toBe("2024-03-09");
  });

  test.each([
    [(input) => ({ limit: input.readLong() }), "left data unread"],
    [(input) => input.readObject(), "a primitive is next"],
    [(input) => input.readBytes(9), "9 bytes were asked for"],
    [(input) => input.skipRest(), "returned nothing"],
  ])("fail the message when they do not fit the data: %s", (reader, words) => {
    expect(read("custom", "com.example.Account", reader).error).toMatchObject({
      code: "UNDECODABLE",
      message: expect.stringContaining(words),
    });
  });

  test("drop data only when they say so", () => {
    expect(read("custom", "com.example.Account", (input, fields) => input.skipRest() ?? fields).data).toEqual({
      name: "main",
    });
  });
});
