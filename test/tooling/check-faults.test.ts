import { expect, test } from "vitest";
import { createConverter, loadRegistry, stringifyJson } from "../../src/index.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { folderWith } from "../support/folders.ts";

const text = (more = {}) => ({ type: "string", ...more });
const whole = (more = {}) => ({ type: "integer", ...more });
const list = (items, more = {}) => ({ type: "array", items, ...more });
const optional = (properties, more = {}) => ({ type: "object", properties, ...more });
const all = (properties, more = {}) => optional(properties, { required: Object.keys(properties), ...more });
const field = (schema) => all({ f: schema });
const step = (op, more = {}) => ({ op, path: "/f", ...more });
const fill = (path, value) => ({ op: "default", path, value });
const call = (body) => ({ steps: [{ op: "call", name: "up" }], model: `export function up(d) { ${body} }` });
const kind = (name, more) => all({ kind: { const: name }, ...more });
const node = (name) => optional({ kids: list({ $ref: "#" }), [name]: text() }, { required: [name] });

/** Each is a faulty type, what mends it, and what the finding must say. */
const ERRORS = {
  "a forgotten enum value": [
    { v1: field({ enum: [0, 1, 2] }), v2: field(text()), steps: [step("enumToString", { values: ["A", "B"] })] },
    { steps: [step("enumToString", { values: ["A", "B", "C"] })] },
    /\/f must be one of 0 \(A\), 1 \(B\), found 2/,
  ],
  "a forgotten ordinal of a range": [
    {
      v1: field(whole({ minimum: 0, maximum: 2 })),
      v2: field(text()),
      steps: [step("enumToString", { values: { 0: "A", 2: "C" } })],
    },
    { steps: [step("enumToString", { values: ["A", "B", "C"] })] },
    /found 1/,
  ],
  "a misspelled new label": [
    {
      v1: field({ enum: ["a", "b"] }),
      v2: field({ enum: ["x", "b"] }),
      steps: [step("mapValues", { values: { a: "X" } })],
    },
    { steps: [step("mapValues", { values: { a: "x" } })] },
    /found "X"/,
  ],
  "a new required field": [{ v1: all({}), v2: field(text()) }, { steps: [fill("/f", "x")] }, /\/f is required/],
  "an optional field made required": [
    { v1: optional({ f: text() }), v2: field(text()) },
    { steps: [fill("/f", "x")] },
    /\/f is required/,
  ],
  "a default of the wrong type": [
    { v1: all({}), v2: field(whole()), steps: [fill("/f", "0")] },
    { steps: [fill("/f", 0)] },
    /an integer, found "0"/,
  ],
  "a default that leaves null": [
    { v1: optional({ f: { type: ["string", "null"] } }), v2: field(text()), steps: [fill("/f", "x")] },
    call('d.f ??= "x"'),
    /a string, found null/,
  ],
  "a lowered maximum": [
    { v1: field(whole({ maximum: 1000 })), v2: field(whole({ maximum: 999 })) },
    call("if (d.f > 999) d.f = 999"),
    /found 1000/,
  ],
  "a maximum where there was none": [
    { v1: field(whole()), v2: field(whole({ maximum: 5000 })) },
    { v1: field(whole({ maximum: 5000 })) },
    /found 5001/,
  ],
  "a minimum made exclusive": [
    { v1: field({ type: "number", minimum: 0 }), v2: field({ type: "number", exclusiveMinimum: 0 }) },
    { v2: field({ type: "number", minimum: 0 }) },
    /more than 0, found 0/,
  ],
  "64 bits into 32": [
    { v1: field(whole({ format: "int64" })), v2: field(whole({ format: "int32" })) },
    { v2: field(whole()) },
    /int32/,
  ],
  "fractions into an integer": [
    { v1: field({ type: "number" }), v2: field(whole()), steps: [step("convert", { from: "number", to: "integer" })] },
    call("d.f = Math.round(d.f)"),
    /a whole number, found 1.5/,
  ],
  "a shorter text under a new name": [
    { v1: field(text()), v2: all({ g: text({ maxLength: 500 }) }), steps: [step("rename", { to: "g" })] },
    { v1: field(text({ maxLength: 500 })) },
    /\/g must be at most 500/,
  ],
  "an empty text refused": [
    { v1: field(text()), v2: field(text({ minLength: 1 })) },
    call('d.f ||= "none"'),
    /at least 1/,
  ],
  "a pattern that lacks one letter": [
    { v1: field(text({ pattern: "^[A-Z]{2}$" })), v2: field(text({ pattern: "^[A-PR-Z][A-Z]$" })) },
    { v2: field(text({ pattern: "^[A-Z]+$" })) },
    /found "Q/,
  ],
  "a new format": [
    { v1: field(text()), v2: field(text({ format: "email" })) },
    { v1: field(text({ format: "email" })) },
    /valid email/,
  ],
  "free text converted to a number": [
    { v1: field(text()), v2: field(whole()), steps: [step("convert", { from: "string", to: "integer" })] },
    { v1: field(text({ pattern: "^[1-9][0-9]*$" })) },
    /a number as text/,
  ],
  "milliseconds into whole seconds": [
    {
      v1: field(text({ format: "date-time" })),
      v2: field(whole()),
      steps: [step("convert", { from: "date-time", to: "epoch-seconds" })],
    },
    { steps: [step("convert", { from: "date-time", to: "epoch-millis" })] },
    /whole in epoch-seconds/,
  ],
  "an empty list refused": [
    { v1: field(list(text())), v2: field(list(text(), { minItems: 1 })) },
    call('if (!d.f.length) d.f = ["x"]'),
    /at least 1 item/,
  ],
  "a shorter list": [
    { v1: field(list(text())), v2: field(list(text(), { maxItems: 50 })) },
    call("d.f = d.f.slice(0, 50)"),
    /found 51/,
  ],
  "repeats refused": [
    { v1: field(list(text())), v2: field(list(text(), { uniqueItems: true })) },
    call("d.f = [...new Set(d.f)]"),
    /different from item 0/,
  ],
  "a rename of only the first item": [
    {
      v1: field(list(all({ a: text() }))),
      v2: field(list(all({ b: text() }))),
      steps: [{ op: "rename", path: "/f/0/a", to: "b" }],
    },
    { steps: [{ op: "rename", path: "/f/*/a", to: "b" }] },
    /\/f\/1\/b is required/,
  ],
  "a rename of only the root of a tree": [
    { v1: node("f"), v2: node("g"), steps: [step("rename", { to: "g" })] },
    call("d.g = d.f; delete d.f; d.kids?.forEach(up)"),
    /\/kids\/0\/g is required/,
  ],
  "a rename onto a field in use": [
    { v1: optional({ f: text(), g: text() }), v2: optional({ g: text() }), steps: [step("rename", { to: "g" })] },
    { steps: [{ op: "remove", path: "/g" }, step("rename", { to: "g" })] },
    /step 1 \(rename\)/,
  ],
  "steps in the wrong order": [
    {
      v1: field(whole({ minimum: 0, maximum: 99 })),
      v2: all({ g: text() }),
      steps: [step("rename", { to: "g" }), step("convert", { from: "integer", to: "string" })],
    },
    { steps: [step("convert", { from: "integer", to: "string" }), step("rename", { to: "g" })] },
    /\/g must be a string/,
  ],
  "a dropped field in a closed object": [
    { v1: optional({ f: text() }, { additionalProperties: false }), v2: optional({}, { additionalProperties: false }) },
    { steps: [step("remove")] },
    /\/f is not allowed/,
  ],
  "an object closed": [
    { v1: field(text()), v2: all({ f: text() }, { additionalProperties: false }) },
    call("return { f: d.f }"),
    /\/extra is not allowed/,
  ],
  "a forgotten branch": [
    {
      v1: { oneOf: [kind("card", { pan: text() }), kind("bank", { no: text() })] },
      v2: { oneOf: [kind("card", { card: text() }), kind("bank", { iban: text() })] },
      steps: [{ op: "rename", path: "/pan", to: "card" }],
    },
    {
      steps: [
        { op: "rename", path: "/pan", to: "card" },
        { op: "rename", path: "/no", to: "iban" },
      ],
    },
    /\/iban is required/,
  ],
  "a new condition": [
    {
      v1: field({ enum: ["DE", "US"] }),
      v2: all({ f: text() }, { if: { properties: { f: { const: "US" } } }, then: { required: ["state"] } }),
    },
    { steps: [fill("/state", "unknown")] },
    /\/state is required/,
  ],
  "a function that throws on null": [
    { v1: field({ type: ["string", "null"] }), v2: all({ f: {} }), ...call("d.f = d.f.trim()") },
    call("d.f = d.f?.trim() ?? null"),
    /Cannot read properties of null/,
  ],
  "a function that throws on an absent field": [
    {
      v1: optional({ f: list(text()) }),
      v2: all({ f: {}, n: whole() }, { required: ["n"] }),
      ...call("d.n = d.f.length"),
    },
    call("d.n = d.f?.length ?? 0"),
    /Cannot read properties of undefined/,
  ],
  "a function that divides by zero": [
    { v1: field(whole({ minimum: 0, maximum: 500 })), v2: field({ type: "number" }), ...call("d.f = 1 / d.f") },
    call("d.f = d.f && 1 / d.f"),
    /Infinity/,
  ],
  "a function that fails on two fields together": [
    {
      v1: optional({ a: { type: "boolean" }, b: { enum: [1, 2] } }),
      v2: all({}, { properties: { a: {}, b: {}, c: text() } }),
      ...call('d.c = d.a === false && d.b === 2 ? 0 : "x"'),
    },
    call('d.c = "x"'),
    /\/c must be a string/,
  ],
  "a model that needs an optional field": [
    { v1: optional({ f: text() }), v2: optional({ f: text() }), model: "export default (d) => ({ f: d.f.trim() })" },
    { model: "export default (d) => ({ f: d.f?.trim() })" },
    /Cannot build T/,
  ],
  "a new value that old consumers refuse": [
    { v1: field({ enum: ["a"] }), v2: field({ enum: ["a", "b"] }), settings: { compatibility: "full" } },
    { v2: field({ enum: ["a"] }) },
    /not a valid T@1.*found "b"/,
  ],
};

const WARNINGS = {
  "a forgotten rename of an optional field": [
    { v1: optional({ f: text() }), v2: optional({ g: text() }) },
    { steps: [step("rename", { to: "g" })] },
    /\/f is still there/,
  ],
  "a misspelled path": [
    { v1: field(text()), v2: field(text()), steps: [{ op: "mapValues", path: "/F", values: { x: "y" } }] },
    { steps: [step("mapValues", { values: { x: "y" } })], v1: field({ enum: ["x"] }) },
    /step 1 \(mapValues\) changed no generated message/,
  ],
  "a wrong inverse": [
    {
      v1: field(whole({ minimum: 0, maximum: 9 })),
      v2: field(whole()),
      steps: [step("call", { name: "up", inverse: "down" })],
      model: "export const up = (n) => n * 100; export const down = (n) => n / 10;",
    },
    { model: "export const up = (n) => n * 100; export const down = (n) => n / 100;" },
    /\/f was 1 and comes back down as 10/,
  ],
  "versions that cannot be told apart": [
    {
      v1: field(whole({ maximum: 9, minimum: 0 })),
      v2: field(whole()),
      ...call("d.f *= 100"),
      settings: { assumeVersion: undefined },
    },
    { settings: {} },
    /names no version and fits several/,
  ],
};

async function check({ v1, v2, steps, model, settings }) {
  const registry = await loadRegistry(
    folderWith({
      "T/type.json": { assumeVersion: "oldest", ...settings },
      "T/v1.schema.json": v1,
      "T/v2.schema.json": v2,
      ...(steps && { "T/v2.migration.json": steps }),
      ...(model && { "T/model.js": model }),
    }),
  );
  const { ok, findings } = await checkRegistry(registry);
  return { ok, registry, findings: findings.filter(({ severity }) => severity !== "note") };
}

test.each(Object.entries(ERRORS))("%s fails the check until it is mended", async (_name, [faulty, mend, words]) => {
  const { ok, findings, registry } = await check(faulty);
  const finding = findings.find(({ severity, message }) => severity === "error" && words.test(message));
  expect([ok, finding], stringifyJson(findings)).toEqual([false, expect.anything()]);
  const converter = createConverter(registry, { toVersion: finding.kind === "forward" ? "1" : undefined });
  const [result] = converter.convert({
    body: stringifyJson(finding.counterexample),
    properties: { type: `T@${finding.version}` },
  });
  expect(result.error.code).toBe(finding.error.code);
  expect((await check({ ...faulty, ...mend })).findings).toEqual([]);
});

test.each(Object.entries(WARNINGS))("%s gets a warning until it is mended", async (_name, [faulty, mend, words]) => {
  expect((await check(faulty)).findings).toMatchObject([
    { severity: "warning", message: expect.stringMatching(words) },
  ]);
  expect((await check({ ...faulty, ...mend })).findings).toEqual([]);
});

test("one fault does not hide the others, and each counterexample is small", async () => {
  const rest = { x: text(), y: list(text()) };
  const { findings } = await check({
    v1: optional({ ...rest, f: { enum: [1, 2, 3] } }),
    v2: optional({ ...rest, f: { enum: [1, 4] } }, { required: ["a", "b"] }),
  });
  expect(findings.map(({ error, counterexample, otherValues }) => [error.path, counterexample, otherValues])).toEqual([
    ["/a", {}, undefined],
    ["/b", {}, undefined],
    ["/f", { f: 2 }, ["3"]],
  ]);
});

test("what only a silent schema allows is a warning, and does not hide errors", async () => {
  const steps = [step("enumToString", { values: { 10: "A", 20: "B" } })];
  const { findings } = await check({ v1: field(whole()), v2: field({ enum: ["A"] }), steps });
  expect(findings.map(({ severity, counterexample }) => [severity, counterexample])).toEqual([
    ["error", { f: 20 }],
    ["warning", { f: 1 }],
  ]);
});
