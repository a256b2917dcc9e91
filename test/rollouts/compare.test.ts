import { join } from "node:path";
import { expect, test } from "vitest";
import { rolloutSettings } from "../../src/config/rollouts.ts";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { Planner } from "../../src/planning/planner.ts";
import { RolloutComparer } from "../../src/rollouts/comparer.ts";
import { started } from "../../src/rollouts/transitions.ts";
import { project } from "../support/fleet.ts";
import { benchOf, OBJECT, under } from "./support.ts";

const naming = (values) => [{ op: "enumToString", path: "/s", values }];
const BASE = {
  "T/v1.schema.json": { properties: { s: { type: "integer" } } },
  "T/v2.schema.json": OBJECT,
  "T/v2.migration.json": naming(["a", "b"]),
};
const V3 = { "T/v3.schema.json": OBJECT, "T/v3.migration.json": [{ op: "default", path: "/n", value: 1 }] };
const SWAPPED = { "T/v2.migration.json": naming(["b", "a"]) };
const model = (fields) => ({ "T/model.ts": `export default (data) => ({ ...data, ${fields} });` });
const SHOUTING = model("s: data.s.toUpperCase()");
const out = (more) => ({ destinations: [{ transport: "folder", path: "out", ...more }] });
const ROUTED = {
  destinations: [{ transport: "amqp", url: "amqp://127.0.0.1", exchange: "x", routingKey: "{team}.{version}" }],
};
const team = (name) => ({ "T/type.json": { constants: { team: name } } });
const ONLY_S = { "T/model.ts": "export default ({ s }) => ({ s });" };
const dropping = (more) => ({ "T/type.json": { unknownFields: "drop", ...more } });
const EXTRA = '{"s":0,"extra":"kept"}';
const holder = (version) => ({
  "V/v1.schema.json": OBJECT,
  [`H/v${version}.schema.json`]: { properties: { t: { anyOf: [{ $ref: "T@2" }, { $ref: "V@1" }] } } },
});
const PAGE = {
  "Page/type.json": { typeParameters: ["X"] },
  "Page/v1.schema.json": { properties: { item: { "x-type-parameter": "X" } } },
};
const PAGE_2 = { "Page/v2.schema.json": PAGE["Page/v1.schema.json"] };

/** Plans one message in a canary at 100%. */
async function tried({
  active = BASE,
  candidate,
  config = {},
  handlers = {},
  type = "T@1",
  body = '{"s":0}',
  contentType,
}) {
  const shop = project({ ...under("schemas", active), ...under("next", candidate) }, config);
  const bench = await benchOf(shop, { handlers });
  const next = new Planner(await loadRegistry(join(shop.dir, "next")), bench, { release: "next" });
  const settings = rolloutSettings({}, { shadowPercent: 0, stages: [100] });
  const { rollout } = started({ active: "old" }, "id", "next", settings, { by: "test" });
  const trial = new RolloutComparer(rollout, bench.registry.active, next);
  const items = trial.plan({
    body: Buffer.from(body),
    properties: { type, contentType, messageId: "for 4111-1111" },
    headers: {},
  });
  const [{ counts, examples }] = trial.tally.report().types;
  return {
    outcomes: Object.keys(counts).filter((outcome) => counts[outcome] > 0),
    byCandidate: items.map((item) => item.release === "next"),
    difference: examples[0]?.differences[0],
    report: JSON.stringify(trial.tally.report()),
    trial,
  };
}

test("a version that only the candidate reads is held back while its type has an unapproved change", async () => {
  const { trial } = await tried({ candidate: { ...BASE, ...SWAPPED, ...V3 } });
  const plan = () => trial.plan({ body: Buffer.from('{"s":"a"}'), properties: { type: "T@3" }, headers: {} });
  expect(plan()).toMatchObject([{ fault: { code: "UNKNOWN_VERSION" } }]);
  trial.rollout = { ...trial.rollout, approved: ["T@1"] };
  expect(plan()).toMatchObject([{ release: "next" }]);
});

test.each([
  ["a new step", { candidate: { ...BASE, ...V3 } }],
  [
    "a model that alters data in both",
    { active: { ...BASE, ...SHOUTING }, candidate: { ...BASE, ...V3, ...SHOUTING } },
  ],
  ["a model that adds a field", { candidate: { ...BASE, ...V3, ...model("more: 1") } }],
  [
    "a field that a step removes, under a model",
    {
      active: { ...BASE, ...ONLY_S },
      candidate: { ...BASE, ...V3, ...ONLY_S, "T/v3.migration.json": [{ op: "remove", path: "/extra" }] },
      body: EXTRA,
    },
  ],
  [
    "a field that neither release has a column for",
    {
      active: { ...BASE, ...dropping({ csv: { columns: ["s"] } }) },
      candidate: { ...BASE, ...V3, ...dropping({ csv: { columns: ["s", "n"] } }) },
      config: out({ format: "csv" }),
      body: EXTRA,
    },
  ],
  ["constants that nothing gets", { active: { ...BASE, ...team("a") }, candidate: { ...BASE, ...V3, ...team("b") } }],
  ["CSV output", { candidate: { ...BASE, ...V3 }, config: out({ format: "csv" }) }],
  [
    "a route that names the version",
    { active: { ...BASE, ...team("a") }, candidate: { ...BASE, ...V3, ...team("a") }, config: ROUTED },
  ],
  ["a list", { candidate: { ...BASE, ...V3 }, type: "List<T@1>", body: '[{"s":0}]' }],
  [
    "a message with no version that now fits one more",
    { candidate: { ...BASE, "T/v3.schema.json": OBJECT }, type: "T", body: "{}" },
  ],
  [
    "a generic type with a pinned argument",
    {
      active: { ...BASE, ...PAGE },
      candidate: { ...BASE, ...V3, ...PAGE, ...PAGE_2 },
      config: out({ versions: { T: "2" } }),
      type: "Page<T@1>@1",
      body: '{"item":{"s":0}}',
    },
  ],
])("an upgrade goes out by the candidate: %s", async (_name, setup) => {
  expect(await tried(setup)).toMatchObject({ outcomes: ["upgraded"], byCandidate: [true] });
});

const BAD = { ...BASE, ...V3, ...SWAPPED };
const SWAP = { before: '"a"', after: '"b"' };

test.each([
  ["an old step", { candidate: BAD }, { path: "/s", ...SWAP }],
  ["an old step, for a handler alone", { candidate: BAD, config: { destinations: [] }, handlers: { T() {} } }, SWAP],
  ["an old step, in CSV output", { candidate: BAD, config: out({ format: "csv" }) }, SWAP],
  ["an old step, for a pinned destination", { candidate: BAD, config: out({ versions: { T: "2" } }) }, SWAP],
  ["an old step, under a model", { active: { ...BASE, ...SHOUTING }, candidate: { ...BAD, ...SHOUTING } }, SWAP],
  ["an old step, in a list", { candidate: BAD, type: "List<T@1>", body: '[{"s":0}]' }, { path: "/0/s" }],
  ["an old step, in a batch", { candidate: BAD, body: "s\n0\n1\n", contentType: "text/csv" }, SWAP],
  [
    "an old step of a generic type's argument",
    {
      active: { ...BASE, ...PAGE },
      candidate: { ...BASE, ...SWAPPED, ...PAGE, ...PAGE_2 },
      type: "Page<T@1>@1",
      body: '{"item":{"s":0}}',
    },
    { path: "/item/s" },
  ],
  [
    "an old step of a nested type",
    {
      active: { ...BASE, ...holder(2) },
      candidate: { ...BASE, ...SWAPPED, ...holder(2), ...holder(3) },
      type: "H@2",
      body: '{"t":{"@type":"T@1","s":0}}',
    },
    { path: "/t/s" },
  ],
  [
    "a model's value",
    { active: { ...BASE, ...model("cents: 100") }, candidate: { ...BASE, ...V3, ...model("cents: 10") } },
    { path: "/cents", before: "100", after: "10" },
  ],
  [
    "a model's value, after many new fields",
    {
      active: { ...BASE, ...model("a: {}, cents: 100") },
      candidate: { ...BASE, ...V3, ...model("a: { ...Array(60).fill(0) }, cents: 10") },
    },
    { path: "/cents" },
  ],
  [
    "a field that is dropped with no step",
    {
      active: { ...BASE, ...ONLY_S },
      candidate: { ...BASE, ...V3, ...model("extra: undefined"), ...dropping() },
      body: EXTRA,
    },
    { path: "/extra", before: '"kept"', after: undefined },
  ],
  [
    "a field that the old model gave",
    { active: { ...BASE, ...model("cents: 100") }, candidate: { ...BASE, ...V3 } },
    { path: "/cents", after: undefined },
  ],
  [
    "a field of the old model that the new version refuses",
    {
      active: { ...BASE, ...model("cents: 100") },
      candidate: { ...BASE, ...V3, "T/v3.schema.json": { properties: { cents: { type: "string" } } } },
    },
    { after: expect.stringContaining("what the old model gave") },
  ],
  [
    "a field that has lost its column",
    {
      active: { ...BASE, ...dropping({ csv: { columns: ["s", "extra"] } }) },
      candidate: { ...BASE, ...V3, ...dropping({ csv: { columns: ["s", "n"] } }) },
      config: out({ format: "csv" }),
      body: EXTRA,
    },
    { path: "/extra" },
  ],
  [
    "the constants that a handler gets",
    { active: { ...BASE, ...team("a") }, candidate: { ...BASE, ...V3, ...team("b") }, handlers: { T() {} } },
    { path: "(constants)/team", ...SWAP },
  ],
  [
    "a route",
    { active: { ...BASE, ...team("a") }, candidate: { ...BASE, ...V3, ...team("b") }, config: ROUTED },
    { before: "T via a.2", after: "T via b.2" },
  ],
  ["a lower version", { active: { ...BASE, ...V3 }, candidate: BASE }, { before: "version 3", after: "version 2" }],
  [
    "a version removed",
    { candidate: { "T/v1.schema.json": OBJECT, ...V3 } },
    { after: "version 3, with no version 2 to compare" },
  ],
  [
    "an old version that no longer fits",
    { candidate: { ...BASE, ...V3, "T/v2.schema.json": { required: ["other"] } } },
    { after: expect.stringContaining("not by way of a valid version 2") },
  ],
  [
    "a message now taken for the new version, which skips its steps",
    {
      active: { ...BASE, "T/type.json": { assumeVersion: "newest" } },
      candidate: { ...BASE, ...V3, "T/type.json": { assumeVersion: "newest" } },
      type: "T",
    },
    { before: "version 2" },
  ],
  [
    "a destination no longer served",
    {
      candidate: { ...BASE, ...V3, "T/type.json": { name: "U", aliases: ["T"] } },
      config: { ...out({ types: ["T*"] }), unrouted: "drop" },
    },
    { before: "T", after: undefined },
  ],
])("a new version does not hide a change: %s", async (_name, setup, difference) => {
  const result = await tried(setup);
  expect(result).toMatchObject({ outcomes: ["changed"], difference });
  expect(result.byCandidate).not.toContain(true);
});

test("a report hides what either release marks, in values, paths and ids", async () => {
  const marking = (...sensitive) => ({ "T/type.json": { sensitive } });
  const wiping = [
    { op: "set", path: "/cards", value: {} },
    { op: "remove", path: "/pin" },
    { op: "remove", path: "/card" },
  ];
  const { report } = await tried({
    active: { ...BASE, ...marking("/pin") },
    candidate: { ...BASE, ...marking("/card", "/cards"), "T/v2.migration.json": wiping },
    body: '{"s":0,"pin":"secret-pin","card":"4111-1111","cards":{"5500-0000":1}}',
  });
  expect(report).toMatch(/"\/pin".*"\/card".*"\/cards"/);
  expect(report).not.toMatch(/secret-pin|4111|5500/);
});

test.each([
  ["discards it", [{ op: "discard", when: "data.s == 'a'" }], ["changed"], [false]],
  ["makes another message", [{ op: "emit", type: "V@1" }], ["changed"], [false]],
])("a new version that %s waits for approval", async (_name, steps, outcomes, byCandidate) => {
  const active = { ...BASE, "V/v1.schema.json": OBJECT };
  expect(await tried({ active, candidate: { ...active, ...V3, "T/v3.migration.json": steps } })).toMatchObject({
    outcomes,
    byCandidate,
  });
});

test("a message and those that it makes are delivered by one release", async () => {
  const making = (expr) => ({
    ...BASE,
    ...V3,
    "V/v1.schema.json": OBJECT,
    "T/v3.migration.json": [{ op: "emit", type: "V@1", expr }],
  });
  const active = making("{'n': 1}");
  expect(await tried({ active, candidate: making("{'n': 2}") })).toMatchObject({
    outcomes: ["changed"],
    byCandidate: [false, false],
  });
  expect(await tried({ active, candidate: making("{'n': 2 - 1}") })).toMatchObject({
    outcomes: ["same"],
    byCandidate: [true, true],
  });
});
