import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createConverter } from "../../src/core/converter.ts";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { offeredByFiles } from "../../src/tooling/import/files.ts";
import { carryOut, planImport } from "../../src/tooling/import/plan.ts";
import { runCli } from "../support/cli.ts";
import { folderWith, writeFiles } from "../support/folders.ts";

const OBJECT = { type: "object" };
const requiring = (name) => ({ type: "object", required: [name] });
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const openApi = (schemas, version = "1.0.0", openapi = "3.0.3") => ({
  openapi,
  info: { version },
  components: { schemas },
});

/** Writes `files` under `in`, and imports `path` into the registry of that project. */
async function imported(files, { dir = folderWith(), path = "in", only = [] } = {}) {
  writeFiles(join(dir, "in"), files);
  const schemas = join(dir, "schemas");
  const plan = await planImport(schemas, offeredByFiles([join(dir, path)], { only, schemas }));
  carryOut(schemas, plan);
  const registry = existsSync(schemas) ? await loadRegistry(schemas) : undefined;
  const said = (list) => list.map(({ file, at, message }) => `${file.slice(dir.length + 4)}${at ?? ""}: ${message}`);
  return {
    dir,
    registry,
    versions: registry?.types
      .flatMap(({ name, versions }) => versions.map(({ version }) => `${name}@${version}`))
      .sort(),
    notes: said(plan.notes),
    problems: said(plan.problems),
    /** "ok", or the path of what is wrong. */
    verdict(type, data) {
      const body = typeof data === "string" ? data : JSON.stringify(data);
      const [result] = createConverter(registry).convert({ body, properties: { type } });
      return result.ok ? "ok" : (result.error.path ?? result.error.code);
    },
  };
}

describe("layouts", () => {
  test.each([
    ["order/1.2.0.json", "order@1.2.0"],
    ["shop/order/v2.schema.yaml", "shop/order@2"],
    ["order/2.0.0-rc.1.json", "order@2.0.0-rc.1"],
    ["order-placed-v2.json", "order-placed@2"],
    ["order.v2.schema.json", "order@2"],
    ["order_v1_1.yml", "order@1.1"],
    ["order-1.2.0-beta.json", "order@1.2.0-beta"],
    ["order@3.json", "order@3"],
    ["OrderV2.json", "Order@2"],
    ["v2/order.json", "order@2"],
    ["order/v2/schema.json", "order@2"],
    ["schemas/order/3/order.json", "order@3"],
    ["com.acme/click/jsonschema/1-0-2", "com.acme/click@1-0-2"],
    ["iso-8601.json", "iso-8601@1"],
    ["issues/opened.schema.json", "issues/opened@1"],
  ])("%s is %s", async (file, version) => {
    expect((await imported({ [file]: OBJECT })).versions).toEqual([version]);
  });

  test("one type's folder, or one of its files, is named after that folder", async () => {
    for (const path of ["in/order", "in/order/2.json"])
      expect((await imported({ "order/2.json": OBJECT }, { path })).versions).toEqual(["order@2"]);
  });

  test("Iglu's self and URIs are followed, and a self that contradicts the file is refused", async () => {
    const iglu = (name, version, rest) => ({ self: { vendor: "com.acme", name, version }, ...OBJECT, ...rest });
    const result = await imported({
      "a/1-0-0": iglu("click", "1-0-0", { properties: { at: { $ref: "iglu:com.acme/spot/jsonschema/1-0-0" } } }),
      "b/1-0-0": iglu("spot", "1-0-0", requiring("x")),
      "b/1-0-1": iglu("spot", "2-0-0", requiring("y")),
    });
    expect(result.versions).toEqual(["com.acme/click@1-0-0", "com.acme/spot@1-0-0"]);
    expect(result.verdict("com.acme/click", { at: {} })).toBe("/at/x");
    expect(result.problems).toEqual([expect.stringContaining('its "self" says 2-0-0')]);
  });

  test("YAML with ids, links and a current file keeps exact numbers, and all that is skipped is named", async () => {
    const edit =
      "$id: /wiki/edit/1.0.0\nallOf: [{ $ref: '/fragment/base/1.0.0#' }]\nproperties: { n: { maximum: 9007199254740993 } }";
    const dir = folderWith({ "in/wiki/edit/1.0.0.yaml": edit });
    symlinkSync("1.0.0.yaml", join(dir, "in/wiki/edit/1.0.0"));
    const result = await imported(
      {
        "wiki/edit/current.yaml": edit,
        "wiki/edit/sample.json": { $schema: "/wiki/edit/1.0.0", n: 1 },
        "fragment/base/1.0.0.yaml": "$id: /fragment/base/1.0.0\nrequired: [n]",
        "README.md": "",
      },
      { dir },
    );
    expect(result.versions).toEqual(["fragment/base@1.0.0", "wiki/edit@1.0.0"]);
    const bodies = ["{}", '{"n":9007199254740993}', '{"n":9007199254740994}'];
    expect(bodies.map((body) => result.verdict("wiki/edit", body))).toEqual(["/n", "ok", "/n"]);
    expect(result.notes.map((note) => note.split(": skipped")[0]).sort()).toEqual([
      "README.md",
      "wiki/edit/current.yaml",
      "wiki/edit/sample.json",
    ]);
  });

  test("a byte-order mark, UTF-16 and CRLF change nothing", async () => {
    const result = await imported({
      "a/1.yaml": Buffer.from("\ufefftype: object\r\nrequired: [é]\r\n", "utf16le"),
      "b/1-0-0": '\ufeff{"required":\r\n["é"]}',
    });
    expect([result.verdict("a", {}), result.verdict("b", {})]).toEqual(["/é", "/é"]);
  });
});

describe("references", () => {
  test("other files come along, also from outside the folder, in circles and with the same names", async () => {
    const result = await imported(
      {
        "events/order/1.json": {
          properties: { a: { $ref: "../../lib/a b.json#/definitions/x" }, own: { $ref: "1.json#/definitions/x" } },
          definitions: { x: { type: "string" } },
        },
        "lib/a b.json": {
          definitions: {
            x: { properties: { $ref: { const: { $ref: "data" } }, up: { $ref: "../events/order/1.json" } } },
          },
        },
      },
      { path: "in/events" },
    );
    expect(result.verdict("order", { own: "x", a: { $ref: { $ref: "data" } } })).toBe("ok");
    expect(result.verdict("order", { a: { up: { own: 1 } } })).toBe("/a/up/own");
    expect(result.notes).toEqual(["lib/a b.json: copied into the schemas that refer to it"]);
  });

  test("a part keeps its own draft", async () => {
    const result = await imported({
      "order/1.json": {
        $schema: "https://json-schema.org/draft/2020-12/schema",
        properties: { n: { $ref: "../old.json" } },
      },
      "old.json": {
        $schema: "http://json-schema.org/draft-04/schema#",
        $ref: "#/definitions/above",
        definitions: { above: { minimum: 0, exclusiveMinimum: true } },
      },
    });
    expect([1, 0].map((n) => result.verdict("order", { n }))).toEqual(["ok", "/n"]);
  });

  test("what would not load is named and left out, and the rest loads", async () => {
    const result = await imported({
      "a/1.json": OBJECT,
      "b/1.json": { properties: { x: { $ref: "https://schemas.invalid/x.json" } } },
      "c/1.json": { type: "object", minLength: "3" },
      "d/1.json": "{",
      "e/1.json": { $ref: "#" },
    });
    expect(result.versions).toEqual(["a@1"]);
    expect(result.problems.map((problem) => problem[0]).sort()).toEqual(["b", "c", "d", "e"]);
    expect(result.problems.join()).toContain("nothing is fetched");
  });
});

describe("OpenAPI", () => {
  const pets = (at) => ({
    Pet: { type: "object", required: ["kind"], properties: { friend: at("Pet") } },
    Dog: { allOf: [at("Pet"), { properties: { barks: { type: "boolean" } } }] },
    "Big Cat": { allOf: [at("Pet"), requiring("lives")] },
    Visit: { properties: { pet: at("Pet") } },
  });

  test("3.0: nullable, exclusive bounds, and a parent's discriminator wherever the parent stands", async () => {
    const schemas = pets(ref);
    Object.assign(schemas.Pet, { discriminator: { propertyName: "kind", mapping: { dog: "Dog" } } });
    const Bill = {
      properties: { pet: { allOf: [ref("Pet")], nullable: true }, sum: { minimum: 0, exclusiveMinimum: true } },
    };
    const { verdict, registry, notes } = await imported({
      "api.json": openApi({ ...schemas, Bill, Id: { type: "string" } }),
    });
    const loud = { kind: "dog", barks: "loud" };
    expect(verdict("Visit", { pet: loud })).toBe("/pet/barks");
    expect(verdict("Visit", { pet: { kind: "Big Cat" } })).toBe("/pet/lives");
    expect(verdict("Visit", { pet: { kind: "dog", barks: true } })).toBe("ok");
    expect(verdict("Pet", loud)).toBe("/barks");
    expect(verdict("Dog", { kind: "dog", friend: loud })).toBe("/friend/barks");
    expect([{ pet: null, sum: 1 }, { sum: 0 }, { pet: loud }].map((data) => verdict("Bill", data))).toEqual([
      "ok",
      "/sum",
      "/pet/barks",
    ]);
    expect(registry.warnings).toEqual([]);
    expect(notes).toEqual([expect.stringContaining("/Id: no type of its own")]);
  });

  test("2: definitions, x-nullable and a discriminator that is a name", async () => {
    const definitions = pets((name) => ({ $ref: `#/definitions/${name}` }));
    Object.assign(definitions.Pet, { discriminator: "kind" });
    Object.assign(definitions.Visit.properties, { note: { type: "string", "x-nullable": true } });
    const { verdict } = await imported({ "api.json": { swagger: "2.0", info: { version: "1" }, definitions } });
    expect(verdict("Visit", { note: null })).toBe("ok");
    expect(verdict("Visit", { pet: { kind: "Dog", barks: 1 } })).toBe("/pet/barks");
  });

  test("3.1: keywords beside $ref, webhooks, a mapping into another file, and a version written as a number", async () => {
    const { verdict, versions } = await imported(
      {
        "api.yaml": `openapi: 3.1.0
info: { version: 1.10 }
webhooks:
  paid: { post: { requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Pay", required: [at] } } } } } }
components:
  schemas:
    Pay:
      anyOf: [{ $ref: card.yaml }, { $ref: "#/components/schemas/Cash" }]
      discriminator: { propertyName: by, mapping: { card: ./card.yaml } }
    Cash: { type: object }`,
        "card.yaml": "required: [number]",
      },
      { path: "in/api.yaml" },
    );
    expect(versions).toEqual(["Cash@1.10", "Pay@1.10", "paid@1.10"]);
    expect([{ by: "Cash" }, { by: "card", at: 1 }].map((data) => verdict("paid", data))).toEqual(["/at", "/number"]);
  });

  test("no name leads outside the registry, or into another type's folder", async () => {
    const names = ["../../up", "/abs", "..", "C:\\x", "examples", "order", "Order", "__proto__", "registry.json"];
    const { dir, versions } = await imported({
      "api.json": openApi(Object.fromEntries(names.map((name) => [name, OBJECT]))),
    });
    expect(versions).toEqual(names.map((name) => `${name}@1.0.0`).sort());
    expect(readdirSync(dir)).toEqual(["in", "schemas"]);
  });
});

describe("AsyncAPI", () => {
  test("2: the messages are the types, wherever they are declared", async () => {
    const { versions, verdict, problems } = await imported({
      "api.json": {
        asyncapi: "2.6.0",
        info: { version: "2.0.0-rc.1" },
        channels: {
          users: {
            subscribe: {
              message: { oneOf: [{ $ref: "#/components/messages/Joined" }, { name: "left", payload: OBJECT }] },
            },
          },
          pings: { publish: { operationId: "ping", message: { payload: OBJECT } } },
        },
        components: {
          messages: {
            Joined: { name: "user.joined", payload: ref("User") },
            Binary: {
              traits: [{ schemaFormat: "application/vnd.apache.avro;version=1.9.0" }],
              payload: { type: "record" },
            },
          },
          schemas: { User: requiring("id") },
        },
      },
    });
    expect(versions).toEqual(["left@2.0.0-rc.1", "ping@2.0.0-rc.1", "user.joined@2.0.0-rc.1"]);
    expect(verdict("Joined", {})).toBe("/id");
    expect(problems).toEqual([expect.stringMatching(/Binary: has the schemaFormat .*avro/)]);
  });

  test("3: a channel's messages, and a payload with its format", async () => {
    const payload = { schemaFormat: "application/schema+json;version=draft-07", schema: requiring("id") };
    const { verdict } = await imported({
      "api.json": {
        asyncapi: "3.0.0",
        info: { version: "1" },
        channels: { users: { messages: { Joined: { payload } } } },
      },
    });
    expect(verdict("Joined@1", {})).toBe("/id");
  });
});

describe("a second import", () => {
  const api = (field, version, description = "") => ({
    "api.json": openApi(
      { Order: { properties: { to: ref("Address") } }, Address: requiring(field), Ping: { ...OBJECT, description } },
      version,
    ),
  });

  test("adds a version to the types that changed, also through a part, and alters no file", async () => {
    const { dir } = await imported(api("zip", "1.0.0"));
    const first = join(dir, "schemas/Order/v1.0.0.schema.json");
    const before = readFileSync(first, "utf8");
    await imported(api("code", "1.0.0", "reworded"), { dir });
    await imported(api("code", "1.0.0"), { dir });
    const { versions, problems } = await imported(api("city", "2.0.0"), { dir });
    expect(versions.join(" ")).toBe(
      "Address@1.0.0 Address@1.0.1 Address@2.0.0 Order@1.0.0 Order@1.0.1 Order@2.0.0 Ping@1.0.0",
    );
    expect([problems, readFileSync(first, "utf8")]).toEqual([[], before]);
    // An older edition must not become the newest version.
    expect((await imported(api("other", "1.0.0"), { dir })).problems).toHaveLength(2);
  });

  test("takes an edit of the copy for no change of the source", async () => {
    const { dir } = await imported({ "order.json": OBJECT });
    const copy = JSON.parse(readFileSync(join(dir, "schemas/order/v1.schema.json"), "utf8"));
    writeFiles(dir, { "schemas/order/v1.schema.json": { ...copy, required: ["id"] } });
    expect((await imported({}, { dir })).versions).toEqual(["order@1"]);
    expect((await imported({ "order.json": requiring("a") }, { dir })).versions).toEqual(["order@1", "order@2"]);
  });

  test("refuses a numbered file that changed, and a version in the way of a migration", async () => {
    const { dir } = await imported({ "order/1.json": OBJECT, "order/3.json": requiring("a") });
    writeFiles(dir, { "schemas/order/v3.migration.json": [] });
    const { versions, problems } = await imported({ "order/1.json": requiring("b"), "order/2.json": OBJECT }, { dir });
    expect(versions).toEqual(["order@1", "order@3"]);
    expect(problems).toEqual([
      expect.stringContaining("--as-version 4"),
      expect.stringContaining("whose migration starts from 1"),
    ]);
  });
});

test("the command relabels, exits with 1 for what it left out, and says what to run next", async () => {
  const cwd = folderWith({ "my schemas/it's/v1.schema.json": OBJECT, "new.json": requiring("a"), "bad.json": "{" });
  const flags = ["--schemas", "my schemas", "--as-name", "it's", "--as-version", "v2"];
  const { code, stdout, stderr } = await runCli(["import", "new.json", "bad.json", ...flags], { cwd });
  expect([code, stdout]).toEqual([1, expect.stringMatching(/it's +2 +added +new\.json/)]);
  expect(stderr).toContain("Not imported: bad.json");
  expect(stderr).toContain("upcaster draft --schemas 'my schemas' 'it'\\''s@2'");
  expect(stderr).toMatch(/upcaster check --schemas 'my schemas'\n$/);
});
