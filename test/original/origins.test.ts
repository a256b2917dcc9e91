import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { defineType } from "../../src/index.ts";
import {
  integer,
  laravelOf,
  object,
  phpText,
  readBy,
  rename,
  sentBy,
  structOf,
  typeOf,
} from "../conventions/layered.ts";
import { senderOf } from "./support.ts";

const remove = (path, more = {}) => ({ op: "remove", path, ...more });
const move = (from, to) => ({ op: "move", from, to });
const compute = (path, expr) => ({ op: "compute", path, expr });
const swap = [rename("/x", "z"), rename("/y", "x"), rename("/z", "y")];

describe("Laravel", () => {
  const [LOW, TIER, TEXT] = ['E:9:"Level:Low";', 'E:8:"Tier:Low";', phpText("Low")];
  const list = (...items) => `a:${items.length}:{${items.map((item, at) => `i:${at};${item}`).join("")}}`;
  const command = (members) => laravelOf("Job", members).data.command;
  const after = async (steps, members, schema = {}) => {
    const { data, fault } = await sentBy(typeOf("Job", schema, steps), { body: laravelOf("Job", members) });
    return fault ?? data.data.command;
  };

  test.each([
    ["a shift", [remove("/l/0")], { l: list(LOW, TIER, TEXT) }, { l: list(TIER, TEXT) }],
    ["a shift of numbers", [remove("/l/0")], { l: list("d:1.5;", "i:2;", "d:2;") }, { l: list("i:2;", "d:2;") }],
    ["two removals", [remove("/l/0"), remove("/l/2")], { l: list(LOW, TIER, TEXT, LOW) }, { l: list(TIER, LOW) }],
    ["a swap of equal values", swap, { x: LOW, y: TEXT }, { x: TEXT, y: LOW }],
    ["a move among equal items", [move("/l/0", "/l/1")], { l: list(LOW, TEXT) }, { l: list(TEXT, LOW) }],
    [
      "a copy",
      [{ op: "copy", from: "/l", to: "/m" }],
      { l: list(LOW, TEXT) },
      { l: list(LOW, TEXT), m: list(LOW, TEXT) },
    ],
    [
      "a wrap beside null",
      [{ op: "wrap", path: "/l/*" }],
      { l: list(LOW, "N;", TEXT) },
      { l: list(list(LOW), "N;", list(TEXT)) },
    ],
    ["a condition that holds", [remove("/l/0", { when: "value == 'Low'" })], { l: list(LOW, TIER) }, { l: list(TIER) }],
    ["a change after a move", [rename("/x", "y"), compute("/y", "value * 2")], { x: "d:1.5;" }, { y: "d:3;" }],
    ["an expression that copies", [compute("/x", "data.y")], { x: TEXT, y: LOW }, { x: LOW, y: LOW }],
    ["an expression of others", [compute("/x", "data.y + '!'")], { x: LOW, y: TIER }, { x: phpText("Low!"), y: TIER }],
    [
      "a filter",
      [compute("/l", "value.filter(n, n > 1)")],
      { l: list("d:1;", "i:2;", "d:3;") },
      { l: list("i:2;", "d:3;") },
    ],
    ["a name that was private", [remove("/b"), rename("/a", "b")], { a: "i:1;", "\0Job\0b": "d:2.5;" }, { b: "i:1;" }],
    ["no change", [rename("/a", "b")], { z: "d:-0;", a: "N;" }, { z: "d:-0;", b: "N;" }],
  ])("each value has its own type after %s", async (_name, steps, sent, written) => {
    expect(await after(steps, sent)).toBe(command(written));
  });

  test("an expression that picks among equal values of different types fails", async () => {
    const fault = await after([compute("/l", "value.filter(s, s != 'x')")], { l: list(phpText("x"), LOW, TEXT) });
    expect(fault).toMatchObject({
      code: "PUBLISH_FAILED",
      path: "/l/0",
      remedy: expect.stringMatching("rename, move"),
    });
  });

  test("any moves within a list keep each item's type", async () => {
    const at = fc.nat(3);
    const moves = fc.array(
      fc.tuple(at, at).filter(([from, to]) => from !== to),
      { minLength: 1, maxLength: 3 },
    );
    const property = fc.asyncProperty(moves, async (pairs) => {
      const sent = [LOW, TIER, TEXT, "N;"];
      const items = [...sent];
      for (const [from, to] of pairs) items.splice(to, 0, ...items.splice(from, 1));
      const steps = pairs.map(([from, to]) => move(`/l/${from}`, `/l/${to}`));
      expect(await after([...steps, rename("/l", "m")], { l: list(...sent) })).toBe(command({ m: list(...items) }));
    });
    await fc.assert(property, { seed: 3, numRuns: 12 });
  });

  test("a number that cannot be written is named", async () => {
    expect((await after([compute("/n", "9223372036854775807 + 2")], { n: "i:1;" })).path).toBe("/n");
  });

  test("a property with one of Laravel's names stays when the schema declares it", async () => {
    const [schema, members] = [object({ delay: integer }), { delay: "i:30;", queue: phpText("slow") }];
    expect(readBy(typeOf("Job", schema), { body: laravelOf("Job", members) }).data).toEqual({ delay: 30 });
    expect(await after([compute("/delay", "value * 2")], members, schema)).toBe(
      command({ ...members, delay: "i:60;" }),
    );
  });
});

test("Kafka Connect's fields take their schemas along, also in a change event", async () => {
  const [bytes, text] = [{ type: "bytes" }, { type: "string" }];
  const row = { x: "QQ==", y: "QQ==" };
  const { data } = await sentBy(typeOf("Row", {}, swap), {
    body: { schema: structOf({ x: bytes, y: text }, { name: "Row" }), payload: row },
  });
  expect(data.schema).toEqual(structOf({ y: bytes, x: text }, { name: "Row" }));

  const source = structOf({ connector: text, table: text });
  const event = (fields) => ({
    schema: structOf({ after: structOf(fields), source, op: text }),
    payload: { after: row, source: { connector: "mysql", table: "Row" }, op: "c" },
  });
  const changed = await sentBy(typeOf("Row", {}, swap), { body: event({ x: bytes, y: text }) });
  expect(changed.data).toEqual(event({ y: bytes, x: text }));
});

describe("ActiveJob", () => {
  const symbol = { _aj_serialized: "ActiveJob::Serializers::SymbolSerializer", value: "on" };
  const job = (values, name = "Job") => ({ job_class: name, job_id: "1", arguments: values });
  const after = async (steps, values) => (await sentBy(typeOf("Job", {}, steps), { body: job(values) })).data.arguments;

  test("a string that takes the place of an equal symbol stays a string", async () => {
    expect(await after([remove("/arguments/0")], [symbol, "on", symbol])).toEqual(["on", symbol]);
  });

  test("a renamed key stays a string or a symbol", async () => {
    const steps = [rename("/arguments/0/a", "b"), rename("/arguments/0/s", "a")];
    expect(await after(steps, [{ a: 1, s: 1, _aj_symbol_keys: ["s"] }])).toEqual([
      { b: 1, a: 1, _aj_symbol_keys: ["a"] },
    ]);
  });

  test("types follow on the way down", async () => {
    const migration = [remove("/arguments/0", { restore: "on" })];
    const type = defineType({
      name: "Job",
      versions: [
        { version: "1", schema: {} },
        { version: "2", schema: {}, migration },
      ],
    });
    const { send } = await senderOf([type], { destination: { versions: { Job: "1" } } });
    const { body } = send({ body: JSON.stringify(job([symbol], "Job@2")) });
    expect(JSON.parse(body.toString()).arguments).toEqual(["on", symbol]);
  });
});

describe("Jackson", () => {
  const [long, date] = [
    ["java.lang.Long", 5000],
    ["java.util.Date", 5000],
  ];
  const after = (steps, fields, schema = {}) =>
    sentBy(typeOf("Dto", schema, steps), { body: { "@class": "Dto", ...fields } });

  test("wrappers shift with their values", async () => {
    const { data } = await after(
      [remove("/l/0")],
      { l: ["java.util.ArrayList", [long, date]] },
      object({ l: { type: "array", items: integer } }),
    );
    expect(data.l).toEqual(["java.util.ArrayList", [date]]);
  });

  test("a date in another unit is no date, and a later one is", async () => {
    const steps = [
      { op: "convert", path: "/a", from: "epoch-millis", to: "epoch-seconds" },
      compute("/b", "value + 1"),
    ];
    const { data } = await after(steps, { a: date, b: date }, object({ a: integer, b: integer }));
    expect(data).toMatchObject({ a: 5, b: ["java.util.Date", 5001] });
  });

  test("an undeclared field is not left pointing at a removed id", async () => {
    const fields = { owner: { "@id": 1, name: "N" }, payer: 1 };
    const declaring = (payer) => after([remove("/owner")], fields, object({ owner: { type: "object" }, ...payer }));
    expect((await declaring({})).fault).toMatchObject({ code: "PUBLISH_FAILED", path: "/payer" });
    expect((await declaring({ payer: integer })).data.payer).toBe(1);
    expect((await declaring({ payer: { type: "object" } })).data.payer).toEqual(fields.owner);
  });
});
