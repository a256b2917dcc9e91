import { join } from "node:path";
import { Ajv } from "ajv";
import formats from "ajv-formats";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { describeChange } from "../../src/tooling/diff/changes.ts";
import { diffSchemas, formatDiff } from "../../src/tooling/diff/diff.ts";
import { InstanceGenerator } from "../../src/tooling/instances/generator.ts";
import { nodeOf } from "../schemas/support.ts";
import { EXAMPLE_SCHEMAS, runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";
import { node2020, SAMPLE_VALUES, schemaPair } from "./instances-arbitraries.ts";

const text = (more = {}) => ({ type: "string", ...more });
const whole = (more = {}) => ({ type: "integer", ...more });
const closed = (properties, more = {}) => ({ type: "object", properties, additionalProperties: false, ...more });
const list = (items, more = {}) => ({ type: "array", items, ...more });
const tagged = (kind, more = {}) => closed({ kind: { const: kind }, ...more }, { required: ["kind"] });
const tree = (value) => ({
  $ref: "#/definitions/t",
  definitions: { t: closed({ value, kids: list({ $ref: "#/definitions/t" }) }) },
});
const when = (then) => ({ type: "object", if: { required: ["a"] }, then });

describe("verdicts", () => {
  const ajv = formats.default(new Ajv({ strict: false }));

  test.each([
    ["a wider type", whole(), { type: "number" }],
    ["null allowed", text(), { type: ["string", "null"] }],
    ["an enum value added", { enum: ["a"] }, { enum: ["a", "b"] }],
    ["an enum opened", { enum: ["a", "bc"] }, text({ maxLength: 2 })],
    ["a small range as an enum", whole({ minimum: 1, maximum: 3 }), { enum: [1, 2, 3, 4] }],
    ["a bound made inclusive", { type: "number", exclusiveMinimum: 0 }, { type: "number", minimum: 0 }],
    ["a finer step", { type: "number", multipleOf: 0.5 }, { type: "number", multipleOf: 0.25 }],
    ["a longer text", text({ maxLength: 255 }), text({ maxLength: 4096 })],
    ["a wider pattern", text({ pattern: "^[A-Z]{2}$" }), text({ pattern: "^[A-Z]{2,3}$" })],
    ["a pattern within a length", text({ pattern: "^\\d{4}$" }), text({ maxLength: 4 })],
    ["a format dropped", text({ format: "email" }), text()],
    ["an optional field in a closed object", closed({ a: text() }), closed({ a: text(), b: whole() })],
    ["a field made optional", closed({ a: text() }, { required: ["a"] }), closed({ a: text() })],
    ["a field of an open object dropped", { properties: { a: text() } }, {}],
    ["an object opened", closed({}), { type: "object" }],
    ["a dependency dropped", { dependencies: { a: ["b", "c"] } }, { dependencies: { a: ["b"] } }],
    ["wider pattern fields", { patternProperties: { "^x": whole() } }, { patternProperties: { "^xy": whole() } }],
    ["longer names", { propertyNames: { maxLength: 3 } }, { propertyNames: { maxLength: 9 } }],
    ["more items", list(text(), { maxItems: 3 }), list(text(), { maxItems: 4 })],
    ["repeats allowed", list(text(), { uniqueItems: true }), list(text())],
    ["a longer tuple", list([text()], { additionalItems: false }), list([text(), whole()], { additionalItems: false })],
    ["a wider contains", { contains: { const: 1 } }, { contains: whole() }],
    ["an alternative added", { anyOf: [text(), whole()] }, { anyOf: [whole(), text(), { type: "null" }] }],
    [
      "a tagged alternative widened",
      { oneOf: [tagged("a"), tagged("b")] },
      { oneOf: [tagged("b", { n: whole() }), tagged("a")] },
    ],
    ["an overlap allowed", { oneOf: [whole(), { minimum: 2 }] }, { anyOf: [whole(), { minimum: 2 }] }],
    ["a part of allOf dropped", { allOf: [whole(), { minimum: 1 }] }, whole()],
    ["less excluded", text({ not: { enum: ["x", "y"] } }), text({ not: { const: "x" } })],
    ["a laxer condition", when({ required: ["b", "c"] }), when({ required: ["b"] })],
    ["a recursive schema", tree(whole()), tree({ type: "number" })],
  ])("%s is proved one way and has a witness the other", (_name, narrow, wide) => {
    const { backward, forward, witnesses, changes } = diffSchemas(nodeOf(narrow), nodeOf(wide));
    expect([backward, forward]).toEqual([true, false]);
    expect([ajv.validate(wide, witnesses.forward.data), ajv.validate(narrow, witnesses.forward.data)]).toEqual([
      true,
      false,
    ]);
    expect(changes).not.toEqual([]);
  });

  test("numbers are compared by their digits", () => {
    const upTo = (limit) => nodeOf(`{"type":"integer","maximum":${limit}}`);
    const { backward, witnesses } = diffSchemas(upTo("9007199254740993"), upTo("9007199254740992"));
    expect([backward, stringifyJson(witnesses.backward.data)]).toEqual([false, "9007199254740993"]);
    expect(diffSchemas(nodeOf(whole({ exclusiveMinimum: 0 })), nodeOf(whole({ minimum: 1 })))).toMatchObject({
      backward: true,
      forward: true,
    });
  });

  test("what is neither proved nor refuted is null", () => {
    expect(diffSchemas(nodeOf(text({ pattern: "^a" })), nodeOf(text({ pattern: "^(?=a)" }))).backward).toBeNull();
  });

  test("no true verdict has a counterexample, and every false one has", () => {
    const tally = { true: 0, false: 0, null: 0 };
    const property = fc.property(schemaPair, (pair) => {
      const [before, after] = pair.map(node2020);
      const diff = diffSchemas(before, after);
      for (const [direction, sender, reader] of [
        ["backward", before, after],
        ["forward", after, before],
      ]) {
        const isCounterexample = (value) => !sender.validate(value) && Boolean(reader.validate(value));
        tally[diff[direction]]++;
        if (diff[direction] === false) expect(isCounterexample(diff.witnesses[direction].data)).toBe(true);
        if (diff[direction] !== true) continue;
        const generated = new InstanceGenerator(1).all([sender]).map(({ value }) => value);
        expect([...SAMPLE_VALUES, ...generated].find(isCounterexample)).toBeUndefined();
      }
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
    expect(tally.true).toBeGreaterThan(100);
    expect(tally.null).toBeLessThan(40);
  });
});

test("changes are told in plain words", () => {
  const before = closed({ id: whole(), note: text(), state: { enum: ["a", "b"] }, tags: list(text({ maxLength: 5 })) });
  const after = {
    type: "object",
    title: "not a change",
    required: ["id", "at"],
    properties: { id: text(), at: text(), state: { enum: ["a", "c"] }, tags: list(text({ maxLength: 9 })) },
  };
  expect(diffSchemas(nodeOf(before), nodeOf(after)).changes.map(describeChange)).toEqual([
    "/id: now required",
    "/id: type changed from integer to string",
    "/note: optional field removed",
    '/state: now also allows "c"',
    '/state: no longer allows "b"',
    "/tags/*: maxLength changed from 5 to 9",
    "/at: required field added (string)",
    "The message: undeclared fields are now allowed",
  ]);
});

describe("upcaster diff", () => {
  test("takes files, and follows their references", async () => {
    const cwd = folderWith({
      "old/a.json": Buffer.from(`\ufeff${JSON.stringify({ $ref: "../shared/id.json" })}`, "utf16le"),
      "shared/id.json": whole({ maximum: 9 }),
      "new.json": whole({ maximum: 10 }),
    });
    const { code, stdout } = await runCli(["diff", "old/a.json", "new.json", "--json"], { cwd });
    expect(code).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({
      backward: true,
      forward: false,
      changes: [{ path: "", keyword: "maximum", message: "maximum changed from 9 to 10" }],
      witnesses: { forward: { data: 10 } },
    });
  });

  test("takes names, and files that refer to names", async () => {
    const dir = folderWith({ "A/v1.schema.json": text(), "B/v1.schema.json": { $ref: "A@1" } });
    const { stdout } = await runCli(["diff", join(dir, "B/v1.schema.json"), "A@1", "--schemas", dir]);
    expect(stdout).toMatch(/No change.*Backward compatible: yes.*Forward compatible: yes/s);
  });

  test.each([
    ["missing.json", "missing.json: is no file"],
    ["OrderPlaced@9", 'shop.OrderPlaced has no version "9"'],
  ])("refuses %s", async (name, message) => {
    const { code, stderr } = await runCli(["diff", name, "OrderPlaced", "--schemas", EXAMPLE_SCHEMAS]);
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

describe("an optional field added to an open object", () => {
  const open = (properties, more = {}) => ({ type: "object", properties, ...more });
  const diff = (before, after) => diffSchemas(nodeOf(before), nodeOf(after));
  const recursive = (more) => open({ kids: list({ $ref: "#" }), ...more });

  test.each([
    ["at the top", open({}), open({ a: text() }), ["/a"]],
    ["within items", list(open({})), list(open({ a: text(), b: whole() })), ["/*/a", "/*/b"]],
    ["at every depth", recursive({}), recursive({ a: text() }), ["/kids/*/a", "/a"]],
    ["beside a closed object's", open({ c: closed({}) }), open({ c: closed({ b: text() }), a: text() }), ["/a"]],
    ["not when it is required", open({}), open({ a: text() }, { required: ["a"] }), undefined],
    ["not when the object was closed", closed({}), closed({ a: text() }), undefined],
    ["not when the object closes", open({}), closed({ a: text() }), undefined],
    ["not beside a narrower rule", open({ b: text() }), open({ a: text(), b: text({ maxLength: 1 }) }), undefined],
  ])("%s", (_name, before, after, paths) => {
    expect(diff(before, after).backwardUnlessSent).toEqual(paths);
  });

  test("is said in words, and the verdict stays strict", () => {
    expect(formatDiff(diff(open({}), open({ a: text() })))).toMatch(
      /Backward compatible: no.*The change only adds an optional field to an open object: \/a\./s,
    );
    const widened = diff(open({ b: whole() }), open({ a: text(), b: { type: "number" } }));
    expect(formatDiff(widened)).toContain("The only obstacle is");
  });
});
