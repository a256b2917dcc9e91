import { deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/base/limits.ts";
import { BUILT_IN_CODECS } from "../../src/core/codecs/built-in.ts";
import { withBudget } from "../../src/core/json/budget.ts";
import { previewJson, shorten } from "../../src/core/json/stringify.ts";
import { weighed } from "../../src/core/messages/weight.ts";
import { createRegistry, defineType } from "../../src/index.ts";
import { converterFor, objectOf, springBatch, typeOf } from "../codecs/support.ts";
import { messageOf } from "./shapes.ts";

const SPRING = { springBatchFormat: "lengthHeader4" };
const over = (setting) => ({ error: { code: "LIMIT_EXCEEDED", remedy: expect.stringContaining(`limits.${setting}`) } });
const codesOf = (results) => results.map(({ ok, error }) => (ok ? "ok" : error.code));
const event = (rest) => ({ specversion: "1.0", type: "Any", source: "s", id: "1", ...rest });
const any = typeOf("Any", {});

describe("a message has one budget", () => {
  test("for the bodies inside its envelopes", () => {
    const packed = event({ data_base64: gzipSync(JSON.stringify("x".repeat(4000))).toString("base64") });
    const convert = converterFor(any, { limits: { expandedBytes: 10_000 } });
    const results = convert(JSON.stringify([packed, packed, packed, event({ data: 1 })]));
    expect(results).toMatchObject([{ ok: true }, { ok: true }, over("expandedBytes"), { ok: true }]);
    expect(codesOf(convert(JSON.stringify(packed)))).toEqual(["ok"]);
  });

  test("for the items of batches within a batch", () => {
    const events = JSON.stringify(Array(4).fill(event({ data: 1 })));
    const results = converterFor(any, { limits: { batchItems: 6 } })(springBatch([events, events]), {}, SPRING);
    expect(results).toMatchObject([...Array(4).fill({ ok: true }), over("batchItems")]);
  });

  test("for the objects of its items", () => {
    const convert = converterFor(any, { limits: { objects: 7 } });
    const results = convert(springBatch(Array(3).fill("[{},{}]")), { type: "Any" }, SPRING);
    expect(results).toMatchObject([{ ok: true }, { ok: true }, over("objects")]);
  });

  test.each(["JSON objects", "toString objects", "labelled pointers", "Java objects", "Json.NET references"])(
    "in which %s count as objects",
    (name) => {
      const { body, properties } = messageOf(name, 30);
      const types = [any, typeOf("Text", objectOf({ id: { type: "integer" }, a: { type: "array" } }))];
      expect(converterFor(types, { limits: { objects: 20 } })(body, properties)).toMatchObject([over("objects")]);
      expect(codesOf(converterFor(types, { limits: { objects: 40_000 } })(body, properties))).toEqual(["ok"]);
    },
  );

  test("which holds for what a user's codec makes", () => {
    const decode = ({ message }) => [{ message, data: Array(100_000).fill(0) }];
    const codecs = [{ name: "own", mediaTypes: [], recognises: () => true, decode }];
    const convert = converterFor(any, { codecs, limits: { memoryBytes: 1e6 } });
    expect(convert("x", { type: "Any" })).toMatchObject([over("memoryBytes")]);
  });

  test("which gets back what the versions that do not fit took", () => {
    const versions = Array.from({ length: 12 }, (_, at) => ({
      version: `${at + 1}`,
      schema: objectOf({ id: { const: at }, a: { type: "array" } }),
      migration: at > 0 ? [{ op: "set", path: "/id", value: at }] : undefined,
    }));
    const convert = converterFor(defineType({ name: "Text", versions }), { limits: { memoryBytes: 500_000 } });
    expect(convert(`Text[id=0, a=[${"a, ".repeat(1000)}a]]`)).toMatchObject([{ ok: true, fromVersion: "1" }]);
  });

  test.each([
    ["csv", "many fields", Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`k${at}`, 1]))],
    ["text", "many fields", Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`k${at}`, 1]))],
    ["csv", "many quotes", { a: '"'.repeat(20_000) }],
  ])("which holds for writing %s with %s", (format, _name, data) => {
    const { encode } = BUILT_IN_CODECS.find(({ name }) => name === format);
    const version = createRegistry([any]).types[0].newest;
    const write = (memoryBytes) => withBudget({ ...DEFAULT_LIMITS, memoryBytes }, () => encode(data, version));
    expect(() => write(1e6)).toThrow("The memory that the message would take is over the limit");
    expect(write(1e7).length).toBeGreaterThan(10_000);
  });

  test("and weighs what it proved to hold", () => {
    const message = { body: deflateSync(`[${"{},".repeat(50_000)}1]`), properties: { type: "Any" }, headers: {} };
    const { weight } = weighed(message, () => converterFor(any)(message.body, message.properties));
    expect(message.body.length).toBeLessThan(1000);
    expect(weight).toBeGreaterThan(1e6);
  });
});

describe("the time for patterns", () => {
  const slow = { type: "string", pattern: "^(?=a)(a+)+$" };
  const [stalling, dragging] = [`${"a".repeat(60)}!`, `${"a".repeat(18)}!`];
  const limits = { patternMs: 50 };
  const lenient = (schema) => typeOf("P", { type: "array", items: { anyOf: [schema, { type: "string" }] } });

  test.each([
    ["many strings", slow, Array(20_000).fill(dragging)],
    ["one string", slow, [stalling]],
    ["many quick strings that each need a watchdog", slow, Array(2000).fill("a".repeat(60))],
    ["a pattern that is slow on RE2", { pattern: "^(.{0,500},?)*(a?){900}a{900}$" }, ["a".repeat(30_000)]],
  ])("runs out on %s, though another alternative would fit", (_name, schema, texts) => {
    const convert = converterFor(lenient(schema), { limits });
    expect(convert(JSON.stringify(texts), { type: "P" })).toMatchObject([over("patternMs")]);
    expect(codesOf(convert('["aaa"]', { type: "P" }))).toEqual(["ok"]);
  });

  test("is shared by a batch, whose items with no slow pattern still pass", () => {
    const items = [[stalling], ["a".repeat(40)], []].map((texts) => JSON.stringify(texts));
    const results = converterFor(lenient(slow), { limits })(springBatch(items), { type: "P" }, SPRING);
    expect(results).toMatchObject([over("patternMs"), over("patternMs"), { ok: true }]);
  });

  test("lets no other version or candidate win when it runs out", () => {
    const versions = [
      { version: "1", schema: { type: "string" } },
      { version: "2", schema: slow, migration: [] },
    ];
    const body = JSON.stringify(stalling);
    const byVersion = converterFor(defineType({ name: "P", versions }), { limits, toVersion: "1" });
    expect(byVersion(body, { type: "P" })).toMatchObject([over("patternMs")]);
    const byCandidate = converterFor([any, typeOf("P", slow)], { limits, tag: { candidates: ["Any", "P"] } });
    expect(byCandidate(body)).toMatchObject([over("patternMs")]);
  });

  test.each(["^(\\w+\\s?)*$", "^(?=.*o)\\w*\\w*\\s.*$"])("is not used up by size alone under %s", (pattern) => {
    const convert = converterFor(typeOf("P", { type: "array", items: { pattern } }));
    const texts = Array(10_000).fill("some ordinary words ".repeat(5));
    expect(codesOf(convert(JSON.stringify(texts), { type: "P" }))).toEqual(["ok"]);
  });
});

test("a preview is the start of the value's JSON", () => {
  const value = fc.oneof(
    fc.jsonValue({ stringUnit: "binary" }),
    fc.array(fc.json({ maxDepth: 3 }), { size: "medium" }),
  );
  const property = fc.property(value, (data) => previewJson(data) === shorten(JSON.stringify(data)));
  fc.assert(property, { seed: 1, numRuns: 100 });
});
