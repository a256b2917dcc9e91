import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { createConverter, createRegistry, defineType, parseJson } from "upcaster";
import { expect, test } from "vitest";
import { inferSchema } from "../../../src/tooling/infer/inference.ts";
import { Samples } from "../../../src/tooling/infer/samples.ts";
import { Tally } from "../../../src/tooling/infer/tally.ts";
import { jsonFileText } from "../../../src/tooling/json-text.ts";
import { STREAMS } from "../../codecs/support.ts";
import { runCli } from "../../support/cli.ts";
import { folderWith, ndjson, record } from "../../support/folders.ts";

const registryOf = (schema, name = "T") => createRegistry([defineType({ name, versions: [{ version: "1", schema }] })]);

function infer(...texts) {
  const tally = new Tally();
  for (const text of texts) tally.add(parseJson(text));
  return inferSchema(tally);
}

test("types, formats, required fields and counts", () => {
  const { schema, fields } = infer(
    '{"id":9007199254740993,"at":"2026-01-01T00:00:00Z","rate":0.10000000000000000001,"note":null,"nil":null,"lines":[{"n":1},{"n":1.5,"x":true}],"by":{"2026-01-01":1}}',
    '{"id":2,"at":"2026-01-02T00:00:00+01:00","rate":1,"note":"hi","lines":[],"by":{},"__proto__":"2026-01-01"}',
  );
  expect(schema.required).toEqual(["id", "at", "rate", "note", "lines", "by"]);
  expect(Object.entries(schema.properties)).toEqual([
    ["id", { type: "integer", format: "int64" }],
    ["at", { type: "string", format: "date-time" }],
    ["rate", { type: "number", format: "decimal" }],
    ["note", { type: ["string", "null"] }],
    ["nil", {}],
    [
      "lines",
      {
        type: "array",
        items: { type: "object", required: ["n"], properties: { n: { type: "number" }, x: { type: "boolean" } } },
      },
    ],
    ["by", { type: "object", additionalProperties: { type: "integer" } }],
    ["__proto__", { type: "string", format: "date" }],
  ]);
  expect(fields.filter(({ set, of }) => set < of)).toMatchObject([
    { path: "/note", set: 1, null: 1, of: 2 },
    { path: "/nil", set: 0, null: 1, of: 2 },
    { path: "/lines/*/x", set: 1, null: 0, of: 2 },
    { path: "/__proto__", set: 1, null: 0, of: 2 },
  ]);
});

test("any samples fit the schema that is written for them", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(
        "null",
        "true",
        "1",
        "1.5",
        "9007199254740993",
        "1e30",
        "0.10000000000000000001",
        '"x"',
        '"2026-01-01"',
        '"2026-13-01"',
        '"2026-01-01T00:00:00Z"',
      ),
      fc.array(tie("value"), { maxLength: 3 }).map((items) => `[${items}]`),
      fc
        .array(
          fc.tuple(fc.constantFrom("a", "b", "2026", "2027", "__proto__", "constructor", "$ref", ""), tie("value")),
          { maxLength: 3 },
        )
        .map((entries) => `{${entries.map(([key, text]) => `"${key}":${text}`)}}`),
    ),
  }));
  const property = fc.property(fc.array(value, { minLength: 1, maxLength: 4 }), (texts) => {
    const { schema } = registryOf(parseJson(jsonFileText(infer(...texts).schema))).types[0].newest;
    expect(texts.flatMap((text) => schema.validate(parseJson(text)) ?? [])).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

const event = (data) => ({ specversion: "1.0", type: "shop.T", source: "/shop", id: "1", data });
const json = JSON.stringify;

// biome-ignore format: a table
test.each([
  ["a Java stream", { body: STREAMS.order }, "com.example.Order", ["/id", "/note", "/status", "/stops", "/stops/*", "/stops/*/x", "/stops/*/y"]],
  ["a CloudEvent", { body: json(event({ a: 1 })) }, "shop.T", ["/a"]],
  ["a batch of CloudEvents", { body: json([event({ a: 1 }), event({ b: 1 })]) }, "shop.T", ["/a", "/b"]],
  ["Java in a CloudEvent", { body: json({ ...event(), type: "com.example.Point", data_base64: STREAMS.record.toString("base64") }) }, "com.example.Point", ["/x", "/y"]],
  ["MassTransit", { body: json({ messageType: ["urn:message:Shop:T"], message: { a: { $id: "1", $values: [1] } } }) }, "Shop:T", ["/a", "/a/*"]],
  ["Celery", { body: "[[],{\"a\":1},{}]", headers: { task: "shop.t", id: "1" } }, "shop.t", ["/args", "/kwargs", "/kwargs/a"]],
  ["Jackson's tags, compressed", { body: gzipSync(json({ "@class": "shop.T", a: { "@class": "shop.A", b: 1 } })) }, "shop.T", ["/a", "/a/b"]],
  ["CSV", { body: "id,name\n1,a\n2,\n", properties: { type: "T", contentType: "text/csv;header=present" } }, "T", ["/id", "/name"]],
  ["labelled lines", { body: "Id: 1\nFull name: a\n", properties: { type: "T" } }, "T", ["/Full name", "/Id"]],
])("%s gives the payload's schema, which a worker then accepts it by", (_name, { body, properties = {}, headers = {} }, tag, paths) => {
  const message = { body: Buffer.from(body), properties, headers };
  const samples = new Samples({});
  expect(samples.add(message)).toEqual([]);
  expect([...samples.tallies.keys()]).toEqual([tag]);
  const { schema, fields } = inferSchema(samples.tallies.get(tag));
  expect(fields.map(({ path }) => path).sort()).toEqual(paths);
  const results = createConverter(registryOf(schema, tag)).convert(message);
  expect(results.map(({ ok, error }) => ok || error.message)).toEqual(Array(samples.tallies.get(tag).seen).fill(true));
});

test("the command sorts samples by tag, names what it cannot read, and replaces no file unasked", async () => {
  const records = [record("A@1", { n: 1 }), record("A@2", { n: "x" }), record("A@1", { n: 2 }), record("A@1", '{"n":')];
  const cwd = folderWith({ "all.ndjson": ndjson(records), "order.ser": STREAMS.order, "taken.json": "mine" });
  const run = (...args) => runCli(["infer", ...args], { cwd });
  const recorded = (...args) => run("--messages", "all.ndjson", ...args);
  expect(await recorded()).toMatchObject({ code: 2, stderr: expect.stringContaining('"A@1" (2), "A@2" (1)') });
  const picked = await recorded("--only", "A@1", "--enum", "/n", "--json");
  expect(picked).toMatchObject({ code: 1, stderr: expect.stringContaining("all.ndjson, message 4: UNDECODABLE") });
  expect(JSON.parse(picked.stdout)).toMatchObject({
    samples: 2,
    unreadable: 1,
    schema: { properties: { n: { enum: [1, 2] } } },
  });

  const java = await run("order.ser");
  expect(java).toMatchObject({ code: 0, stderr: expect.stringContaining("1 of 1  /status") });
  expect(JSON.parse(java.stdout).properties.id).toEqual({ type: "integer", format: "int64" });
  expect(await run("order.ser", "--enum", "/staus")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is in no sample"),
  });
  expect(await run("order.ser", "--out", "taken.json")).toMatchObject({ code: 2 });
  expect(readFileSync(join(cwd, "taken.json"), "utf8")).toBe("mine");
});

test.each([
  ["UTF-8 with a byte-order mark", "utf8", undefined],
  ["UTF-16", "utf16le", undefined],
  ["a named code page", "latin1", "windows-1252"],
])("lines of bare bodies are read from %s", (_name, encoding, charset) => {
  const samples = new Samples({ charset });
  const body = Buffer.from(`${charset ? "" : "\ufeff"}{"é":1}\r\n\r\n{"é":2,"b":0}\r\n{"é"\r\n`, encoding);
  expect(samples.addLines({ body, properties: {}, headers: {} })).toMatchObject([
    { message: expect.stringMatching(/^Line 4: /) },
  ]);
  expect(inferSchema(samples.tallies.get("")).fields).toMatchObject([
    { path: "/é", set: 2 },
    { path: "/b", set: 1 },
  ]);
});
