import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import { createJiti } from "jiti";
import { expect, test } from "vitest";
import { parseJson } from "../../src/core/json/parse.ts";
import { Builder } from "../../src/core/models/builder.ts";
import { createConverter, createRegistry, defineType, stringifyJson } from "../../src/index.ts";
import { MODEL_HELPERS, modelClass } from "../../src/tooling/codegen/model-class.ts";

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
const source = `${modelClass("Generated", "Fields", [], undefined)}\n${MODEL_HELPERS}`;
const { Generated } = createJiti(import.meta.url, { fsCache: false }).evalModule(source, { filename: "/generated.ts" });
const DECLARED_CLASSES = [
  Generated,
  class extends Generated {
    static passive = "frozen";
    describe() {}
    get tags() {
      return ["own"];
    }
  },
  class extends Generated {
    static passive = "frozen";
    toJSON() {
      return { tags: ["own"] };
    }
  },
  class extends Generated {
    static passive = "frozen";
    get valueOf() {
      return 1;
    }
  },
];
ACTIVE_MODELS.push(
  class extends Generated {
    constructor(fields) {
      super({ ...fields, tags: fields.tags?.reverse() });
    }
  },
);

function withoutDeclarations(work) {
  for (const model of DECLARED_CLASSES) model.passive = undefined;
  try {
    return work();
  } finally {
    for (const model of DECLARED_CLASSES) model.passive = "frozen";
  }
}

/** What `deepStrictEqual` overlooks: the order of keys, and what is frozen. */
function shapeOf(value) {
  if (typeof value !== "object" || value === null) return null;
  return [Object.isFrozen(value), ...Reflect.ownKeys(value).map((key) => [key, shapeOf(value[key])])];
}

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
  { id: (_id, data = {}) => structuredClone(data) !== undefined },
  {
    id(_id, data = {}) {
      try {
        emptyTags(data);
      } catch {}
    },
  },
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
  with: fc.constant("[1]"),
  valueOf: fc.constant("2"),
  constructor: fc.constant("{}"),
  ["__proto__"]: fc.constant('{"a":[]}'),
});
const model = fc.oneof(
  { arbitrary: fc.constantFrom(...PASSIVE_CLASSES), weight: 3 },
  { arbitrary: fc.constantFrom(Generated, Generated, ...DECLARED_CLASSES), weight: 3 },
  { arbitrary: fc.constantFrom(...ACTIVE_MODELS), weight: 1 },
);
const unknownFields = fc.constantFrom("keep", "drop");
const order = fc.record({ model, unknownFields, checks: fc.oneof(fc.constant({}), fc.constantFrom(...CHECKS)) });

test("a builder that knows its models to be passive gives what a new one gives without declarations, and leaves the data alone", () => {
  let [shared, frozen] = [0, 0];
  const property = fc.property(order, fc.record({ model, unknownFields }), body, (order, line, text) => {
    const registry = registryOf(order, line);
    const build = (builder, json) => {
      const data = parseJson(json);
      try {
        const built = builder.build(registry.get("Order").type, data);
        if (built.sharesData && json === text) shared++;
        if (Object.isFrozen(built.object) && builder === seasoned && json === text) frozen++;
        const { object } = built;
        return { object, shape: shapeOf(object), json: stringifyJson(built.data), isUnchanged: built.data === data };
      } catch ({ fault }) {
        return { fault };
      } finally {
        deepStrictEqual([data, shapeOf(data)], [parseJson(json), shapeOf(parseJson(json))]);
      }
    };
    const seasoned = new Builder(registry);
    for (let count = 0; count < 2; count++) build(seasoned, '{"lines":[{}]}');
    const plain = withoutDeclarations(() => build(new Builder(registry), text));
    deepStrictEqual(build(seasoned, text), plain);
  });
  fc.assert(property, { seed: 8, numRuns: 2000 });
  expect(shared).toBeGreaterThan(300);
  expect(frozen).toBeGreaterThan(300);
});

test("only a class that itself declares that it is passive is filled without its constructor", () => {
  const constructed = [];
  class Declares extends Generated {
    static passive = "frozen";
    constructor(fields) {
      super(fields);
      constructed.push(new.target.name);
    }
  }
  class Inherits extends Declares {}
  for (const model of [Declares, Inherits]) {
    const converter = createConverter(registryOf({ model, checks: { id: (id) => id > 0n } }), {
      tag: { type: "Order" },
    });
    expect(converter.convert({ body: '{"id":1}' })[0].object).toBeInstanceOf(model);
  }
  expect(constructed).toEqual(["Inherits"]);
});

test("a generated constructor neither freezes nor keeps its caller's objects", () => {
  const fields = { lines: [{ tags: ["a"] }] };
  const built = new Generated(fields);
  fields.lines[0].tags.push("b");
  expect(built.lines).toEqual([{ tags: ["a"] }]);
});

test("changing a converter's object leaves its data as it was", () => {
  const converter = createConverter(registryOf({ model: class {} }), { tag: { type: "Order" } });
  for (let count = 0; count < 3; count++) {
    const [{ object, data }] = converter.convert({ body: '{"tags":["a"]}' });
    object.tags.push("b");
    expect(data).toEqual({ tags: ["a"] });
  }
});

test.each([undefined, class {}, Generated, (data) => data])(
  "what a check changes is neither built nor published: %#",
  (model) => {
    const body =
      '{"id":1,"at":"2024-03-09T10:15:30+02:00","tags":["b","a"],"lines":[{"count":1,"tags":["c"]}],"extra":{"list":[]}}';
    const rearrange = (extra) => void Object.assign(extra, { list: delete extra.list, more: 1 });
    for (const checks of [...CHECKS, { extra: rearrange }]) {
      const converter = createConverter(registryOf({ model, checks }, { model: class {} }), { tag: { type: "Order" } });
      for (let count = 0; count < 3; count++) {
        const [{ data, object, error }] = converter.convert({ body });
        if (checks.tags) expect(error.code).toBe("CONSTRUCTION_FAILED");
        else expect([stringifyJson(data), object.tags, object.lines[0].tags]).toEqual([body, ["b", "a"], ["c"]]);
      }
    }
    const sorting = registryOf({ model, checks: { tags: (tags) => tags.sort()[0] === "a" } });
    expect(stringifyJson(createConverter(sorting, { tag: { type: "Order" } }).convert({ body })[0].data)).toBe(body);
  },
);

test("a getter does not replace a field that neither the schema nor the class knows", () => {
  const withTotal = (base) =>
    class extends base {
      get total() {
        return 6;
      }
    };
  const declaring = Object.assign(withTotal(Generated), { passive: "frozen" });
  class Computes extends withTotal(Object) {
    constructor(_data) {
      super();
    }
  }
  const totalBy = (model) =>
    createConverter(registryOf({ model }), { tag: { type: "Order" } }).convert({ body: '{"total":5}' })[0].data.total;
  expect([declaring, withTotal(Generated), withTotal(class {}), Computes].map(totalBy)).toEqual([5, 5, 5, 6]);
});
