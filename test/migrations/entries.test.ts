import { expect, test } from "vitest";
import { compileMigration } from "../../src/core/migrations/migration.ts";

function compile(fields) {
  const problems = [];
  const written = [{ op: "fromEntries", path: "/a", ...fields }];
  const { up, down } = compileMigration(written, { file: "m.json", functions: {} }, problems);
  const run = (steps) => (a) => steps[0].apply(structuredClone({ a })).a;
  return { up: run(up), down: run(down), problems };
}

// biome-ignore format: a table
test.each([
  [{ key: "sku" }, [{ sku: "A", qty: 1 }, { sku: "B" }], { A: { qty: 1 }, B: {} }],
  [{ key: "sku", keepKey: true }, [{ qty: 1, sku: "A" }], { A: { qty: 1, sku: "A" } }],
  [{ key: "sku", value: "qty" }, [{ sku: "A", qty: null }], { A: null }],
  [{ value: "qty" }, [{ key: "A", qty: 1 }], { A: 1 }],
  [{ key: "sku" }, [{ sku: "__proto__", qty: 1 }], JSON.parse('{"__proto__":{"qty":1}}')],
])("%j makes a map, and the list again", (fields, list, map) => {
  const { up, down } = compile(fields);
  expect([JSON.stringify(up(list)), JSON.stringify(down(map))]).toEqual([JSON.stringify(map), JSON.stringify(list)]);
});

// biome-ignore format: a table
test.each([
  ["a repeated key", { key: "sku" }, "up", [{ sku: "A" }, { sku: "A" }], /\/a\/1 must be .*key that is not repeated/],
  ["a key that is no text", { key: "sku" }, "up", [{ sku: 1 }], /\/a\/0 must be an object with a text/],
  ["a third field", { key: "sku", value: "qty" }, "up", [{ sku: "A", qty: 1, note: "" }], /and nothing else/],
  ["a member with a field like the key's", { key: "sku" }, "down", { A: { sku: "B" } }, /\/a\/A must be an object without "sku"/],
  ["a member under another key", { key: "sku", keepKey: true }, "down", { A: { sku: "B" } }, /"sku" is its key/],
])("%s fails rather than being lost", (_name, fields, way, data, message) => {
  expect(() => compile(fields)[way](data)).toThrow(message);
});

test.each([{ key: "a", value: "a" }, { keepKey: true }, { key: "a", value: "b", keepKey: true }])(
  "%j does not load",
  (fields) => {
    expect(compile(fields).problems).toMatchObject([{ at: "step 1 (fromEntries)" }]);
  },
);
