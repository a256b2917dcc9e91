import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseJson } from "../../src/core/json/parse.ts";
import { Builder } from "../../src/core/models/builder.ts";
import { createConverter, createRegistry, defineType, stringifyJson } from "../../src/index.ts";

const lineSchema = {
  properties: { price: { type: "string", format: "decimal" }, count: { type: "integer" }, tags: { type: "array" } },
};
const orderSchema = {
  properties: {
    id: { type: "integer", format: "int64" },
    at: { anyOf: [{ type: "null" }, { type: "string", format: "date-time" }] },
    tags: { type: "array", items: { type: "string" } },
    pair: { items: [{ format: "int64" }], additionalItems: { format: "date-time" } },
    lines: { type: "array", items: { $ref: "Line@1" } },
    describe: { $ref: "Line@1" },
  },
};

const PASSIVE_CLASSES = [
  undefined,
  class {},
  class {
    id;
    tags;
  },
  class {
    tags = ["z", "default"];
  },
  class {
    describe() {}
  },
];
const ACTIVE_MODELS = [
  (data) => ({ ...data, tags: data.tags?.reverse() }),
  class {
    constructor(data) {
      this.tags = data.tags?.reverse();
    }
  },
  class {
    set tags(tags) {
      Object.defineProperty(this, "tags", { value: tags.reverse(), enumerable: true });
    }
  },
  class {
    get id() {
      return BigInt(this.tags?.splice(0, 1).length ?? 0);
    }
  },
  class {
    toJSON() {
      return { tags: this.tags?.reverse() };
    }
  },
  class extends Map {},
  class {
    constructor() {
      const set = (target, key, value) => Reflect.set(target, key, key === "tags" ? value.reverse() : value);
      // biome-ignore lint/correctness/noConstructorReturn: observable models do this
      return new Proxy(this, { set });
    }
  },
];
const emptyTags = (data) => void data.tags?.splice(0);
const CHECKS = [
  {},
  { id: (id) => id !== 7n || "unlucky", "/lines/*/count": (count) => count !== 0 },
  { tags: (tags) => tags.sort().length !== 2 },
  { at: (at) => void at.setUTCFullYear(2000) },
  { "/lines/*": (line) => emptyTags(line) },
  { "/extra/list": (list) => void list.push(1) },
  { describe: () => "refused" },
  { "": emptyTags },
  { "/*": (member) => void member.tags?.splice(0) },
  { id: (_id, data) => emptyTags(data) },
  { id: (_id, data = {}) => emptyTags(data) },
  { id: (...given) => emptyTags(given[1]) },
  { id: ((_id, data) => emptyTags(data)).bind(null) },
  {
    id(_id) {
      // biome-ignore lint/complexity/noArguments: a way to reach the data
      emptyTags(arguments[1]);
    },
  },
];

function registryOf(order, line) {
  return createRegistry([
    defineType({ name: "Line", versions: [{ version: "1", schema: lineSchema }], ...line }),
    defineType({ name: "Order", versions: [{ version: "1", schema: orderSchema }], ...order }),
  ]);
}

const objectText = (fields) =>
  fc
    .shuffledSubarray(Object.entries(fields))
    .chain((chosen) =>
      fc.tuple(...chosen.map(([name, value]) => value.map((text) => `"${name}":${text}`))).map((parts) => `{${parts}}`),
    );
const tags = fc.constantFrom("[]", '["b","a"]', '["c","a","b"]');
const line = objectText({
  price: fc.constantFrom('"1.50"', '"+01.5"'),
  count: fc.constantFrom("0", "1", "1e20", "9007199254740993"),
  tags,
});
const body = objectText({
  id: fc.constantFrom("1", "7", "-0", "1.0", "9007199254740993"),
  at: fc.constantFrom("null", '"2024-03-09T10:15:30.123456789+02:00"', '"2016-12-31T23:59:60Z"'),
  tags,
  pair: fc.constantFrom("[]", '["007","2024-03-09T10:15:30Z"]'),
  lines: fc
    .array(fc.oneof(line, line, fc.constantFrom('"text"', "[1]")), { maxLength: 3 })
    .map((lines) => `[${lines}]`),
  describe: line,
  extra: fc.constantFrom('{"list":[1e400]}', "1"),
  constructor: fc.constant("{}"),
  ["__proto__"]: fc.constant('{"a":[]}'),
});
const model = fc.oneof(
  { arbitrary: fc.constantFrom(...PASSIVE_CLASSES), weight: 3 },
  { arbitrary: fc.constantFrom(...ACTIVE_MODELS), weight: 1 },
);
const unknownFields = fc.constantFrom("keep", "drop");
const order = fc.record({ model, unknownFields, checks: fc.oneof(fc.constant({}), fc.constantFrom(...CHECKS)) });

test("a builder that has seen its models gives what a new one gives, and leaves the data alone", () => {
  let shared = 0;
  const property = fc.property(order, fc.record({ model, unknownFields }), body, (order, line, text) => {
    const registry = registryOf(order, line);
    const build = (builder, json) => {
      const data = parseJson(json);
      try {
        const built = builder.build(registry.get("Order").type, data);
        if (built.sharesData && json === text) shared++;
        return { object: built.object, json: stringifyJson(built.data), isUnchanged: built.data === data };
      } catch ({ fault }) {
        return { fault };
      } finally {
        expect(data).toEqual(parseJson(json));
      }
    };
    const seasoned = new Builder(registry);
    for (let count = 0; count < 2; count++) build(seasoned, '{"lines":[{}]}');
    deepStrictEqual(build(seasoned, text), build(new Builder(registry), text));
  });
  fc.assert(property, { seed: 8, numRuns: 2000 });
  expect(shared).toBeGreaterThan(500);
});

test("changing a converter's object leaves its data as it was", () => {
  const converter = createConverter(registryOf({ model: class {} }), { tag: { type: "Order" } });
  for (let count = 0; count < 3; count++) {
    const [{ object, data }] = converter.convert({ body: '{"tags":["a"]}' });
    object.tags.push("b");
    expect(data).toEqual({ tags: ["a"] });
  }
});
