import { expect, test } from "vitest";
import { createConverter, createRegistry, Decimal, defineType, stringifyJson } from "../../src/index.ts";

const line = {
  name: "Line",
  versions: [{ version: "1", schema: { properties: { price: { type: "string", format: "decimal" } } } }],
};
const schema = {
  properties: {
    id: { type: "integer", format: "int64" },
    at: { anyOf: [{ type: "null" }, { type: "string", format: "date-time" }] },
    lines: { items: { $ref: "Line@1" } },
  },
};

function build(body, order, lineOptions = {}) {
  const registry = createRegistry([
    defineType({ ...line, ...lineOptions }),
    defineType({ name: "Order", versions: [{ version: "1", schema }], ...order }),
  ]);
  const [result] = createConverter(registry, { tag: { type: "Order" } }).convert({ body });
  return { ...result, json: result.ok && stringifyJson(result.data) };
}

test("calls nested classes with revived values, and publishes what was sent", () => {
  class Line {}
  class Order {
    constructor({ id, at, lines }) {
      Object.assign(this, { id, at, lines });
    }
  }
  const body =
    '{"id":9007199254740993,"at":"2024-03-09T10:15:30.123456789+02:00","lines":[{"price":"1.50"}],"extra":{"n":1e400}}';
  const { object, json } = build(body, { model: Order }, { model: Line });
  expect(object).toBeInstanceOf(Order);
  expect(object.lines[0]).toBeInstanceOf(Line);
  expect(object).toEqual({
    id: 9007199254740993n,
    at: new Date("2024-03-09T08:15:30.123Z"),
    lines: [{ price: new Decimal("1.50") }],
  });
  expect(json).toBe(body);
});

test("a large number written with an exponent is revived as the number it says", () => {
  expect(build('{"id":9223372e12}', { model: (data) => data }).object.id).toBe(9223372000000000000n);
  expect(build('{"id":1234567891e9}', { model: (data) => data }).object.id).toBe(1234567891000000000n);
});

test("a type with no model yields plain data", () => {
  expect(build('{"id":1,"at":"2024-03-09T10:15:30Z"}', {}).object).toEqual({ id: 1, at: "2024-03-09T10:15:30Z" });
});

test("publishes the model's changes, and drops other fields only when told to", () => {
  const model = ({ id }) => ({ id: id + 1n });
  expect(build('{"id":9007199254740993,"x":1}', { model }).json).toBe('{"id":9007199254740994,"x":1}');
  expect(build('{"id":1,"x":1}', { model, unknownFields: "drop" }).json).toBe('{"id":2}');
});

test("items that a model copies and reorders keep their own fields", () => {
  const model = ({ lines }) => ({ lines: lines.map(({ sku }) => ({ sku })).reverse() });
  expect(build('{"lines":[{"sku":"a","n":1},{"sku":"b","n":2}]}', { model }).json).toBe(
    '{"lines":[{"sku":"b","n":2},{"sku":"a","n":1}]}',
  );
});

test("refuses to guess between copied items that look alike", () => {
  const model = ({ lines }) => ({
    lines: lines
      .sort((a, b) => b.n - a.n)
      .map(({ sku }) => ({ sku }))
      .slice(0, 1),
  });
  expect(build('{"lines":[{"sku":"a","n":1},{"sku":"a","n":2}]}', { model }).error.message).toContain("unclear");
});

test.each([
  [{ model: () => ({ id: "one" }) }, {}, "/id", "does not fit Order@1"],
  [{ model: () => ({ ratio: Number.NaN }) }, {}, "/ratio", "no JSON form"],
  [{ model: async () => ({}) }, {}, "", "must be synchronous"],
  [
    { checks: { "/lines/*/price": (price) => price.compare(0) > 0 || "not positive" } },
    {},
    "/lines/1/price",
    "not positive",
  ],
  [{}, { model: ({ price }) => price.toBigInt() }, "/lines/0", "not a whole number"],
])("a failed build names its path (%#)", (order, lineOptions, path, reason) => {
  const { error } = build('{"id":1,"lines":[{"price":"1.5"},{"price":"-1"}]}', order, lineOptions);
  expect(error).toMatchObject({
    code: "CONSTRUCTION_FAILED",
    type: "Order",
    version: "1",
    path,
    message: expect.stringContaining(reason),
  });
});

test("a field's name stays text in the compiled loops, among any number of fields", () => {
  const awkward = ['"]; throw 1; //', "\\", "`*/", "\u2028", "\n", "", "0", "__proto__", "toString"];
  const names = [...awkward, ...Array.from({ length: 80 }, (_, index) => `field${index}`)];
  const properties = Object.fromEntries(names.map((name) => [name, { format: "int64" }]));
  const body = JSON.stringify(Object.fromEntries(names.map((name, index) => [name, index])));
  class Order {}
  const { object, json } = build(body, { versions: [{ version: "1", schema: { properties } }], model: Order });
  expect(json).toBe(body);
  expect(object).toBeInstanceOf(Order);
  expect(new Map(Object.entries(object))).toEqual(
    new Map(names.flatMap((name, index) => (name === "toString" ? [] : [[name, BigInt(index)]]))),
  );
});
