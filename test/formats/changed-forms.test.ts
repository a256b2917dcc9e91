import { describe, expect, test } from "vitest";
import { languageOf } from "../../src/core/codecs/schema-languages.ts";
import { createConverter } from "../../src/core/converter.ts";
import { draftMigration } from "../../src/tooling/draft/draft.ts";
import { buildSchemasOnly } from "../../src/tooling/schemas-only.ts";
import { faultIn, field, hex, importing, PROTOBUF, proto3, registryOf } from "../codecs/protobuf/support.ts";
import { senderOf } from "../original/support.ts";

const proto = (fields) => proto3(`${importing("struct")}message T { ${fields} }`);
const record = (name, fields) => ({ type: "record", name, fields });
const avsc = (type) => JSON.stringify(record("T", [{ name: "x", type }]));
const fileOf = (version, text) => `T/v${version}.${text.startsWith("{") ? "avsc" : "proto"}`;
const schemas = (old, next) => ({ [fileOf(1, old)]: old, [fileOf(2, next)]: next });
const load = (old, next, steps = [], more = {}) =>
  registryOf({ ...schemas(old, next), "T/v2.migration.json": steps, ...more });
const convert = (registry, body, contentType?) =>
  createConverter(registry).convert({ body: Buffer.from(body), properties: { type: "T@1", contentType } })[0];
const drafted = (old, next) =>
  draftMigration(...buildSchemasOnly(schemas(old, next), {}).find("T").type.versions).map(
    ({ DECIDE, ...step }) => step,
  );

describe("unknown Protobuf fields", () => {
  const OLD = proto("message A { string a = 1; } A x = 1;");
  const BODY = field(1, field(1, "b"), hex("1007"));
  const PRUNE = { op: "prune" };
  const DROP = { "T/type.json": { protobuf: { dropUnknownFields: true } } };

  test.each([
    proto("map<string, string> x = 1;"),
    proto("google.protobuf.Struct x = 1;"),
    avsc({ type: "map", values: "string" }),
  ])("become no entry of a map, and prune drops them: %s", (next) => {
    const registry = load(OLD, next);
    const { newest } = registry.find("T").type;
    const fault = faultIn(() => languageOf(newest).writeBare(convert(registry, BODY).data, newest));
    expect(fault).toMatchObject({ path: "/x/$unknown", remedy: expect.stringContaining("dropUnknownFields") });
    expect(convert(load(OLD, next, [PRUNE]), BODY).data).toEqual({ x: { a: "b" } });
  });

  test.each([
    ["toEntries", "message E { string key = 1; string value = 2; } repeated E x = 1;", [{ key: "a", value: "b" }]],
    ["stringify", "string x = 1;", '{"a":"b"}'],
  ])("fail %s until they are dropped", (op, fields, x) => {
    const steps = [{ op, path: "/x" }];
    expect(convert(load(OLD, proto(fields), steps), BODY).error.path).toBe("/x/$unknown");
    expect(convert(load(OLD, proto(fields), steps, DROP), BODY).data).toEqual({ x });
  });

  test("are pruned from a message with no fields", () => {
    expect(convert(load(OLD, proto("message A {} A x = 1;"), [PRUNE]), BODY).data).toEqual({ x: {} });
  });

  test.each([{ op: "wrap" }, { op: "compute", expr: "[value]" }])("are skipped by * in $op, but not in JSON", (op) => {
    const steps = [{ ...op, path: "/x/*" }];
    const next = proto("message A { repeated string a = 1; } A x = 1;");
    expect(convert(load(OLD, next, steps), BODY).data).toEqual({ x: { a: ["b"], $unknown: "EAc=" } });
    const json = registryOf({
      "T/v1.schema.json": {},
      "T/v2.schema.json": {},
      "T/v2.migration.json": [...steps, PRUNE],
    });
    expect(convert(json, '{"x":{"$unknown":1}}').data).toEqual({ x: { $unknown: [1] } });
  });

  test("cannot be mistaken for a map's own key", () => {
    const map = proto("map<string, string> x = 1;");
    expect(convert(load(map, map), field(1, field(1, "$unknown"), field(2, "v"))).error.code).toBe("UNDECODABLE");
  });

  test("are dropped on the way down to Avro by the setting that the failure names", async () => {
    const destination = { output: "plain", format: "avro", versions: { T: "1" } };
    const message = { body: hex("0a0161 7801"), properties: { type: "T@2", contentType: PROTOBUF } };
    const sent = async (more) =>
      (await senderOf(load(avsc("string"), proto("string x = 1;"), [], more), { destination })).send(message);
    expect((await sent({})).fault.remedy).toContain('"dropUnknownFields": true');
    expect((await sent(DROP)).body).toEqual(hex("0261"));
  });
});

describe("a field that changes between bytes and string", () => {
  const [BYTES, TEXT] = [proto("bytes x = 1;"), proto("string x = 1;")];
  const TO_TEXT = { op: "convert", path: "/x", from: "bytes", to: "string" };

  test.each([
    [BYTES, TEXT, field(1, "abcd"), "abcd"],
    [avsc("string"), avsc(["null", "bytes"]), "\x08abcd", "YWJjZA=="],
    [proto("repeated bytes x = 1;"), avsc({ type: "array", items: "string" }), field(1, "é"), ["é"]],
    [
      proto("map<string, bytes> x = 1;"),
      proto("map<string, string> x = 1;"),
      field(1, field(1, "k"), field(2, "v")),
      { k: "v" },
    ],
  ])("is refused with no step, and draft gives one: %s", (old, next, body, x) => {
    expect(() => load(old, next, [{ op: "prune" }])).toThrow(/\/x\S* changes from \w+ to \w+, and no step/);
    expect(convert(load(old, next, drafted(old, next)), body).data).toEqual({ x });
  });

  test("is followed through a rename, and into a message that holds itself", () => {
    const [next, rename] = [proto("string y = 1;"), { op: "rename", path: "/x", to: "y" }];
    expect(() => load(BYTES, next, [rename])).toThrow('"path":"/y"');
    expect(convert(load(BYTES, next, [TO_TEXT, rename]), field(1, "a")).data).toEqual({ y: "a" });
    expect(() => load(proto("bytes x = 1; T t = 2;"), proto("string x = 1; T t = 2;"), [TO_TEXT])).toThrow("/t/x");
  });

  test("fails for bytes that are no text, unless the step keeps their base64", () => {
    expect(convert(load(BYTES, TEXT, [TO_TEXT]), hex("0a01ff")).error.code).toBe("MIGRATION_FAILED");
    const when = "value != null";
    const keeps = { op: "compute", path: "/x", expr: "value", inverse: "value", when, inverseWhen: when };
    expect(() => load(BYTES, TEXT)).toThrow(JSON.stringify(keeps));
    expect(convert(load(BYTES, TEXT, [keeps]), hex("0a01ff")).data).toEqual({ x: "/w==" });
  });
});

describe("an Avro union that loses or gains a branch", () => {
  const kept = record("s.C", [{ name: "a", type: "string", default: "dflt" }]);
  const [WIDE, NARROW] = [avsc(["null", record("s.T", [{ name: "b", type: "string" }]), kept]), avsc(["null", kept])];

  test.each([
    ["unwrap", WIDE, NARROW, "\x04\x08real", { a: "real" }],
    ["wrap", NARROW, WIDE, "\x02\x08real", { "s.C": { a: "real" } }],
  ])("needs %s, which draft gives", (op, old, next, body, x) => {
    const step = { op, path: "/x", key: "s.C" };
    expect(() => load(old, next, [{ op: "prune" }])).toThrow(JSON.stringify(step));
    expect(drafted(old, next)).toEqual([step]);
    expect(convert(load(old, next, [step]), body).data).toEqual({ x });
  });

  test("does not lose a wrapper to prune", () => {
    const steps = [{ op: "unwrap", path: "/x", key: "s.C", when: "value != null && 's.C' in value" }, { op: "prune" }];
    expect(convert(load(WIDE, NARROW, steps), "\x02\x08real").error).toMatchObject({
      path: "/x",
      remedy: expect.stringContaining('"unwrap" step with the "key" "s.T"'),
    });
  });
});

test("a body that is both JSON and Protobuf needs its content type", () => {
  const registry = registryOf({ "T/v1.proto": proto("string x = 1; int32 n = 2;") });
  const x = '{"n":7,"user":"alice@example.c"}';
  expect(convert(registry, field(1, x)).error).toMatchObject({
    message: expect.stringContaining("both as JSON and as Protobuf"),
    remedy: expect.stringContaining(`application/json or ${PROTOBUF}`),
  });
  expect(convert(registry, field(1, x), PROTOBUF).data).toEqual({ x, n: 0 });
  expect(convert(registry, field(1, x), "application/json").data.n).toBe(7);
  expect(convert(registry, '\n {"n":7}').data.n).toBe(7);
});
