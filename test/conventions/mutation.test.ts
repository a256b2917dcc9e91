import fc from "fast-check";
import { expect, test } from "vitest";
import { FAULT_CODES } from "../../src/base/fault.ts";
import { formatTypeName, parseTypeName } from "../../src/core/registry/type-name.ts";
import { createConverter, createRegistry, defineType, stringifyJson } from "../../src/index.ts";
import { captured, convert, shop } from "./shop.ts";

const SEEDED = { seed: 3, numRuns: 800 };
const anything = createRegistry([defineType({ name: "Any", versions: [{ version: "1", schema: {} }] })]);
const asAny = (body, limits = {}) => convert({ body, headers: { "rbs2-msg-type": "Any" } }, { limits }, anything);

/** Cuts, repeats and inserts at random places. */
function mutated(texts, insertions) {
  const edit = fc.tuple(fc.nat(), fc.nat(12), fc.constantFrom("", undefined, ...insertions));
  return fc.tuple(fc.constantFrom(...texts), fc.array(edit, { minLength: 1, maxLength: 3 })).map(([text, edits]) =>
    edits.reduce((current, [place, length, insertion]) => {
      const at = place % (current.length + 1);
      return (
        current.slice(0, at) + (insertion ?? current.slice(at, at + length).repeat(2)) + current.slice(at + length)
      );
    }, text),
  );
}

/** A fault that nobody foresaw has the engine's words and says nothing of what was found or expected. */
function expectResultOrCodedError(result) {
  if (result.ok) return;
  const { code, message, found, expected, remedy } = result.error;
  expect(FAULT_CODES).toContain(code);
  expect(found ?? expected ?? remedy, message).toBeDefined();
}

test("mutated type names are read or refused", () => {
  const names = [
    "System.Collections.Generic.Dictionary`2[[System.String, mscorlib],[Example.Shop.Page`1[[Example.Shop.Order[], A, Version=1.0.0.0]], A]], mscorlib",
    "java.util.Map<java.lang.String, java.util.List<? extends com.example.shop.Order>>",
    "[[Lcom.example.shop.Order;",
    "Example.Shop:Page[[Example.Shop:Order]]",
    "List<Order@1>@1",
  ];
  const converter = createConverter(shop, { tag: { pattern: "{type}.v{version}{type}" } });
  fc.assert(
    fc.property(mutated(names, [..."<>[],;`@ ", "[]", "[[", "List<", "__proto__"]), (name) => {
      const parsed = parseTypeName(name);
      if (parsed) expect(parseTypeName(formatTypeName(parsed))?.args.length).toBe(parsed.args.length);
      converter.convert({ body: "[]", headers: { __TypeId__: name } }).forEach(expectResultOrCodedError);
    }),
    SEEDED,
  );
});

test("mutated bodies of real producers give a result or a coded error", () => {
  const messages = ["celery", "jackson", "json-net", "nestjs"].flatMap((name) => Object.values(captured(name)));
  const converters = [undefined, "jackson-wrapper-array", "jackson-wrapper-object"].map((producer) =>
    createConverter(shop, { tag: { producer }, coerce: true }),
  );
  const values = [
    null,
    0,
    "1",
    "shop.Order",
    "List<Order>",
    [],
    {},
    { $ref: "1" },
    { $id: "2" },
    { $values: [[]] },
    ["java.lang.Long", 1],
  ];
  const replaced = (value, countdown, replacement) => {
    if (countdown.left-- === 0) return replacement;
    if (typeof value !== "object" || value === null) return value;
    const entries = Object.entries(value).map(([key, member]) => [key, replaced(member, countdown, replacement)]);
    return Array.isArray(value) ? entries.map(([, member]) => member) : Object.fromEntries(entries);
  };
  const json = messages.filter(({ body }) => /^[[{]/.test(body.toString()));
  const edits = fc.array(fc.tuple(fc.nat(25), fc.constantFrom(...values)), { minLength: 1, maxLength: 2 });
  fc.assert(
    fc.property(fc.constantFrom(...json), edits, (message, changes) => {
      const data = changes.reduce(
        (current, [left, value]) => replaced(current, { left }, value),
        JSON.parse(message.body),
      );
      for (const converter of converters)
        converter.convert({ ...message, body: JSON.stringify(data) }).forEach(expectResultOrCodedError);
    }),
    SEEDED,
  );
});

test("any graph of references ends within limits.expandedBytes", () => {
  const graphs = fc.array(fc.array(fc.integer({ min: 1, max: 9 }), { maxLength: 4 }), { minLength: 1, maxLength: 9 });
  const seen = new Set();
  fc.assert(
    fc.property(graphs, fc.boolean(), (graph, isAcyclic) => {
      const body = graph.map((targets, index) => ({
        $id: String(index + 1),
        to: targets.filter((id) => !isAcyclic || id <= index).map((id) => ({ $ref: String(id) })),
      }));
      const result = asAny(body, { expandedBytes: 400 });
      seen.add(result.error?.code);
      expectResultOrCodedError(result);
      if (result.ok) expect(stringifyJson(result.data)).toMatch(/^[^$]{0,400}$/);
    }),
    { ...SEEDED, numRuns: 400 },
  );
  expect(seen).toEqual(new Set([undefined, "UNDECODABLE", "LIMIT_EXCEEDED"]));
});

test("references that double, or nest without end, stop at the limits", () => {
  const chain = (length, to) => Array.from({ length }, (_, index) => ({ $id: String(index + 1), to: to(index) }));
  const ref = (id) => ({ $ref: String(id) });
  expect(asAny(chain(60, (id) => (id ? [ref(id), ref(id)] : "x"))).error.remedy).toContain("expandedBytes");
  expect(asAny(chain(20_000, (id) => (id ? ref(id) : "x"))).error.remedy).toContain("depth");
  expect(asAny(chain(20_000, (id) => (id < 19_999 ? ref(id + 2) : "x"))).error.remedy).toContain("depth");
});

test("a reference is found where number keys have changed the order", () => {
  expect(asAny('{"$id":"1","9":{"$id":"2","a":1},"3":{"$ref":"2"}}').data).toEqual({ 3: { a: 1 }, 9: { a: 1 } });
});

test.each([`${"List<".repeat(500)}Order${">".repeat(500)}`, `Order${"[]".repeat(1500)}`, "[".repeat(100_000)])(
  "a name that nests without end is unknown (%#)",
  (name) => expect(convert({ body: [], headers: { __TypeId__: name } }).error.code).toBe("UNKNOWN_TYPE"),
);
