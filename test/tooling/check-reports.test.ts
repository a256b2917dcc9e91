import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadRegistry } from "../../src/index.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { githubAnnotations } from "../../src/tooling/check/github.ts";
import { junitReport } from "../../src/tooling/check/junit.ts";
import { Places } from "../../src/tooling/check/places.ts";
import { formatReport } from "../../src/tooling/check/text-report.ts";
import { typeFilter } from "../../src/tooling/check/type-filter.ts";
import { runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";

const object = (properties) => ({ type: "object", required: Object.keys(properties), properties });
const [text, whole] = [{ type: "string" }, { type: "integer" }];
const pretty = (value) => JSON.stringify(value, null, "\t");
const type = (name, old, next, version = 2) => ({
  [`${name}/v1.schema.json`]: pretty(object(old)),
  [`${name}/v${version}.schema.json`]: pretty(object(next)),
  [`${name}/type.json`]: { assumeVersion: "oldest" },
});
const broken = (name, field = "id") => type(name, { [field]: whole }, { [field]: text });

async function check(files, patterns = [], options = {}) {
  const dir = folderWith(files);
  const registry = await loadRegistry(dir);
  const report = await checkRegistry(registry, { dir, includes: typeFilter(registry, patterns), ...options });
  const places = new Places(dir, dir, registry);
  return { report, places, placed: report.findings.map((finding) => places.of(finding)) };
}

const headings = (printed) => printed.match(/^(?:error|warning): \S+/gm);

test("one fault in many types is shown once, and first", async () => {
  const { report } = await check({ ...broken("A", "other"), ...broken("B"), ...broken("C"), ...broken("D") });
  expect(headings(formatReport(report))).toEqual(["error: B@1", "error: A@1"]);
  expect(formatReport(report)).toMatch(/The same in 2 more: C@1, D@1\n.*4 findings have 2 causes.*Failed: 4 errors/s);
  expect(headings(formatReport(report, true))).toHaveLength(4);
});

test("a stale version field is one cause, whatever the versions", async () => {
  const tagged = (name, version) => type(name, { v: { const: "1" } }, { v: { const: `${version}` } }, version);
  const { report } = await check({ ...tagged("A", 2), ...tagged("B", 3) });
  expect(formatReport(report)).toContain("The same in 1 more: B@1");
});

test("many faults of one type are listed under the first", async () => {
  const fields = (schema) => ({ a: schema, b: schema, c: schema, d: schema });
  const printed = formatReport((await check(type("A", fields(whole), fields(text)))).report);
  expect(headings(printed)).toHaveLength(1);
  expect(printed.match(/^ {4}From version 1: \/\w must be a string/gm)).toHaveLength(3);
});

test("models that throw different errors stay apart", async () => {
  const throwing = (name) => ({
    [`${name}/v1.schema.json`]: object({}),
    [`${name}/model.mjs`]: `export default () => { throw new Error("no ${name.toLowerCase()}"); };`,
  });
  expect(headings(formatReport((await check({ ...throwing("A"), ...throwing("B") })).report))).toHaveLength(2);
});

test("a filter picks types by name, alias or pattern, with their warnings and traffic", async () => {
  const files = {
    ...broken("shop.A"),
    ...broken("shop.B"),
    ...broken("shopXC"),
    "shopXC/type.json": { aliases: ["old"], assumeVersion: "oldest" },
    "shopXC/v1.schema.json": { ...object({ id: whole }), maxLenght: 1 },
  };
  const messages = ["shop.A", "shopXC", "unknown"].map((name) => ({ body: "{}", properties: { type: name } }));
  const found = async (...patterns) => {
    const { findings, checked } = (await check(files, patterns, { messages })).report;
    return [checked.types, checked.recorded, ...findings.map(({ kind, type = "" }) => `${kind} ${type}`)];
  };
  expect(await found("shop.*")).toEqual([
    2,
    2,
    "backward shop.A",
    "backward shop.B",
    "traffic shop.A",
    "traffic unknown",
  ]);
  expect(await found("old")).toEqual([1, 2, "backward shopXC", "traffic shopXC", "traffic unknown", "schema "]);
  await expect(found("shop.A", "shop.a")).rejects.toThrow(/--type shop.a: matches no type. Did you mean "shop.A"/);
});

const STEPS = ["- op: rename", "  path: /a", "  to: b", "- op: enumToString", "  path: /b", "  values: [x]"];
const saved = (lines) => Buffer.from(`\ufeff${lines.join("\r\n")}`, "utf16le");

// biome-ignore format: a table
test.each([
  ["the new rule that old data breaks", broken("A"), "A/v2.schema.json", 7],
  ["a rule in a shared file", { ...type("A", { id: whole }, { id: object({ n: whole }) }), "A/v1.schema.json": object({ id: object({ n: text }) }), "A/v2.schema.json": object({ id: { $ref: "../id.json" } }), "id.json": pretty(object({ n: whole })) }, "id.json", 7],
  ["a step that fails, in UTF-16 YAML", { ...type("A", { a: { enum: [0, 1] } }, { b: text }), "A/v2.migration.yaml": saved(STEPS) }, "A/v2.migration.yaml", 4],
  ["an idle step", { ...type("A", {}, {}), "A/v2.migration.json": '[\n\n{"op":"rename","path":"/x","to":"y"}]' }, "A/v2.migration.json", 3],
  ["a field left behind with no migration", type("A", { id: whole }, {}), "A/v1.schema.json", 7],
  ["a misspelled keyword", { "A/v1.schema.json": '{\n"type": "string",\n"maxLenght": 1}' }, "A/v1.schema.json", 3],
  ["an example", { "A/v1.schema.json": whole, "A/examples/a.ndjson": '{"body":"1"}\n{"body":"true"}' }, "A/examples/a.ndjson", 2],
])("the place of %s", async (_name, files, file, line) => {
  expect((await check(files)).placed[0]).toEqual({ file, line });
});

const AWKWARD = {
  severity: "error",
  kind: "example",
  type: "a,b:c",
  file: "1%,x.json",
  message: '<&">]]>\u0000\ud800%0A\r\n::stop',
};

test("users' text stays text in an annotation", () => {
  const dir = folderWith({ [AWKWARD.file]: "" });
  expect(githubAnnotations([{ ...AWKWARD, severity: "note" }], new Places(dir, dir))).toEqual([
    '::notice file=1%25%2Cx.json,title=a%2Cb%3Ac 1%25%2Cx.json (example)::a,b:c 1%25,x.json (example)%0A<&">]]>\u0000\ud800%250A%0D%0A::stop',
  ]);
});

test("each cause is annotated before any repeats", async () => {
  const { report, places } = await check({ ...broken("A"), ...broken("B"), ...broken("C", "other") });
  expect(githubAnnotations(report.findings, places).map((line) => /file=(\w)/.exec(line)[1])).toEqual(["A", "C", "B"]);
});

test("JUnit has a test for each failure and each sound type, and holds only what XML can", () => {
  const dir = folderWith();
  const findings = [AWKWARD, AWKWARD, { severity: "warning", kind: "schema", type: "B", message: "odd" }];
  const xml = (strict) => junitReport(findings, ["B", "C"], new Places(dir, dir), strict);
  expect(xml(false)).toContain('<testsuites name="upcaster check" tests="4" failures="2">');
  expect(xml(true)).toContain('<testsuites name="upcaster check" tests="4" failures="3">');
  expect(xml(false)).toContain('message="&#60;&#38;&#34;&#62;]]&#62;\\u0000\\ud800%0A&#13;&#10;::stop"');
  expect(xml(false)).toMatch(/<system-out>warning: B \(schema\)\nodd<.*\(example\) #2"/s);
});

test("a registry that does not load is reported to CI too, from the repository's root", async () => {
  const root = folderWith({
    ...broken("app/schemas/A"),
    "app/schemas/A/v2.migration.json": '[\n{"op":"remove","path":"/id","DECIDE":"Sure?"}]',
  });
  const args = ["check", "--github", "--junit", "out/check.xml"];
  const { code, stdout } = await runCli(args, { cwd: join(root, "app"), env: { GITHUB_WORKSPACE: root } });
  expect([code, stdout]).toEqual([
    2,
    expect.stringMatching(/^::error file=app\/schemas\/A\/v2.migration.json,line=2,/),
  ]);
  expect(readFileSync(join(root, "app/out/check.xml"), "utf8")).toMatch(/failures="1".*line="2".*Sure\?/s);
});
