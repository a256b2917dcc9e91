import { expect, test } from "vitest";
import { createConverter } from "../../src/index.ts";
import { messageOf, plannerOf, registryOf } from "../masking/support.ts";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const OBJECT = { type: "object" };
const LINE = { type: "object", required: ["sku"] };
const EMIT = { op: "emit", type: "Line@1", path: "/lines/*" };
const ORDER = { id: 7, lines: [{ sku: "A" }, { sku: "B" }] };
const types = (migration, more = {}) => [
  {
    name: "Order",
    versions: [
      { version: "1", schema: OBJECT },
      { version: "2", schema: OBJECT, migration },
    ],
    ...more,
  },
  {
    name: "Line",
    versions: [
      { version: "1", schema: LINE },
      { version: "2", schema: LINE, migration: [{ op: "default", path: "/n", value: 1 }] },
    ],
  },
];
const out = (path, more) => ({ transport: "folder", path, ...more });
const sent = (plans) =>
  plans.flatMap(
    ({ outputs, fault }) =>
      fault?.message ??
      outputs.map(
        ({ destination, message }) => `${destination.config.options.path} ${message.properties.type} ${message.body}`,
      ),
  );

test("new messages follow the first, go through their own steps, and repeat their ids", async () => {
  const planner = await plannerOf(types([EMIT, { op: "remove", path: "/lines" }]), {
    tag: { type: "Order", version: "1" },
  });
  const plan = (messageId) =>
    planner.plan(messageOf(undefined, ORDER, { messageId, correlationId: "c" }, { trace: "t" }));
  expect(sent(plan("a"))).toEqual(['out Order {"id":7}', 'out Line {"sku":"A","n":1}', 'out Line {"sku":"B","n":1}']);
  expect(plan("a")[2].outputs[0].message).toMatchObject({
    properties: { correlationId: "c" },
    headers: { trace: "t" },
  });
  const ids = (id) => plan(id).map(({ outputs }) => outputs[0].message.properties.messageId);
  expect(ids("a")).toEqual(ids("a"));
  expect(new Set([...ids("a"), ...ids("b")]).size).toBe(6);
});

test("events that are made of a CloudEvent have ids of their own", async () => {
  const planner = await plannerOf(types([EMIT]), { destinations: [out("out", { output: "cloudevents" })] });
  const plans = planner.plan(
    messageOf(undefined, { specversion: "1.0", id: "e1", source: "/a", type: "Order@1", data: ORDER }),
  );
  expect(plans.map(({ outputs }) => JSON.parse(outputs[0].message.body).id)).toEqual(
    plans.map(({ messageId }) => messageId),
  );
});

test("a list that a function returns can become several messages", () => {
  const functions = { split: ({ name, city }) => [{ sku: name }, { sku: city }] };
  const steps = [
    { op: "call", name: "split" },
    { op: "become", type: "Line@2", path: "/*" },
  ];
  const convert = (count) =>
    createConverter(registryOf(types(steps.slice(0, count), { functions }))).convert(
      messageOf("Order@1", { name: "A", city: "B" }),
    );
  expect(convert(1)[0].error.remedy).toContain('"become" step whose path is /*');
  expect(convert(2).map(({ data }) => data)).toEqual([{ sku: "A" }, { sku: "B" }]);
});

test("a message that becomes another type says so in its body", async () => {
  const planner = await plannerOf(types([{ op: "become", type: "Line@2" }]), {
    tag: { typePath: "/t", versionPath: "/v" },
  });
  expect(sent(planner.plan(messageOf(undefined, { t: "Order", v: 1, sku: "A" })))).toEqual([
    'out Line {"t":"Line","v":2,"sku":"A"}',
  ]);
});

test.each([
  [
    "one of them is invalid",
    { lines: [{ sku: "A" }, {}] },
    "MIGRATED_INVALID",
    /step 1 \(become\), makes a Line@1 that fails.*sku/,
  ],
  ["one of them is null", { lines: [{ sku: "A" }, null] }, "MIGRATION_FAILED", /\/lines\/1 must be a value/],
  ["there is nothing to become", { lines: [] }, "MIGRATION_FAILED", /a discard before this step/],
])("the first fails whole when %s", async (_name, data, code, message) => {
  const planner = await plannerOf(types([{ ...EMIT, op: "become" }]));
  const original = messageOf("Order@1", data);
  const fault = { code, type: "Order", version: "1", message: expect.stringMatching(message) };
  expect(planner.plan(original)).toMatchObject([{ ok: false, message: original, fault }]);
  expect(planner.inspector.inspect(original).items[0].fault).toMatchObject(fault);
});

test("a destination before the step gets the message as it was", async () => {
  const destinations = [out("old", { types: ["Order@1"] }), out("new")];
  const planner = await plannerOf(types([{ op: "become", type: "Line@2" }]), { destinations });
  expect(sent(planner.plan(messageOf("Order@1", { sku: "A" })))).toEqual([
    'old Order {"sku":"A"}',
    'new Line {"sku":"A"}',
  ]);
});

test("a message of no stated version is not dropped on a guess", () => {
  const converter = createConverter(registryOf(types([{ op: "discard", when: "data.id == 7" }])));
  expect(converter.convert(messageOf("Order", ORDER))).toMatchObject([{ error: { code: "AMBIGUOUS_VERSION" } }]);
});

test("a nested value cannot be discarded by itself", () => {
  const converter = createConverter(registryOf(types([{ op: "discard", when: "data.id == 7" }])));
  const [{ error }] = converter.convert(messageOf("List<Order@1>", [ORDER]));
  expect(error.message).toContain("is for whole messages");
});

test.each([
  [[{ ...EMIT, type: "Lin@1" }], {}, /no type "Lin"/],
  [[{ ...EMIT, type: "Line" }], {}, /as in Line@2/],
  [[{ ...EMIT, type: "Order@1" }], {}, /for ever/],
  [
    [{ ...EMIT, type: "Order@2" }],
    { destinations: [out("old", { versions: { Order: "1" } })] },
    /cannot be joined again/,
  ],
  [[EMIT], { destinations: [out("same", { output: "original" })] }, /has no original form/],
  [[], { destinations: [out("big", { when: "total > 1" })] }, /destinations\[0\].when.*no variable "total"/s],
])("%j with %j is refused at start", async (steps, keys, reason) => {
  await expect(plannerOf(types(steps), keys)).rejects.toThrow(reason);
});

test("a destination's condition sees its own version, and what none takes is not dropped unasked", async () => {
  const destinations = [
    out("old", { versions: { Order: "1" }, when: "data.a > 1" }),
    out("new", { when: "data.b > 5 || 'vip' in headers" }),
  ];
  const setup = [types([{ op: "rename", path: "/a", to: "b" }]), { destinations }];
  const planner = await plannerOf(...setup);
  const plan = (data, headers) => sent(planner.plan(messageOf("Order@1", data, {}, headers)));
  expect(plan({ a: 2 })).toEqual(['old Order {"a":2}']);
  expect(plan({ a: 1 }, { vip: 1 })).toEqual(['new Order {"b":1}']);
  expect(plan({ a: 1 })).toEqual(["No destination or handler takes this Order"]);
  expect(plan({})).toEqual([expect.stringContaining("has no answer: data.a is absent")]);
  const dropping = await plannerOf(setup[0], { destinations, unrouted: "drop" });
  expect(dropping.plan(messageOf("Order@1", { a: 1 }))).toMatchObject([{ dropped: "unrouted", outputs: [] }]);
});

test("the step view shows conditions, new messages and the end", async () => {
  const steps = [{ op: "set", path: "/x", value: 1, when: "data.id == 1" }, { ...EMIT, op: "become" }, { op: "prune" }];
  const [item] = (await plannerOf(types(steps))).inspector.inspect(messageOf("Order@1", ORDER)).items;
  expect(item).toMatchObject({
    ending: "replaced",
    steps: [{ isSkipped: true }, { ends: true, emitted: { type: "Line@1", count: 2 } }],
  });
});

test("a worker counts discards, lets an edit decide what is made, and retries and deduplicates each by itself", async () => {
  const shop = project(
    {
      "schemas/Order/v1.schema.json": OBJECT,
      "schemas/Order/v2.schema.json": OBJECT,
      "schemas/Order/v2.migration.json": [{ op: "discard", when: "data.id == 0" }, EMIT],
      "schemas/Line/v1.schema.json": LINE,
    },
    { tag: { type: "Order", version: "1" }, deduplicate: {} },
  );
  const failing = new Set([7, "B"]);
  const handler = ({ id, sku }) => {
    if (failing.has(id ?? sku)) throw new Error("not yet");
  };
  const { worker, url, until, job, api } = await shop.start({ handlers: { Order: handler, Line: handler } });
  const order = record(undefined, ORDER, { messageId: "a" });
  shop.drop([record(undefined, { id: 0 }), { ...order, body: '{"id":7,"lines":[{"sku":"wrong"}]}' }]);
  await until("failed", 1);
  failing.delete(7);
  await api("edit", { id: (await api("failures")).failures[0].id, body: order.body });
  await waitFor(async () => (await api("failures", { type: "Line" })).failures.length === 1);
  failing.clear();
  await job({ action: "replay", filter: {} });
  await until("failed", 0);
  shop.drop([order, record(undefined, { id: 8 })]);
  await waitFor(() => shop.outputs().some(({ body }) => body === '{"id":8}'));
  const metrics = await (await fetch(new URL("/metrics", url))).text();
  await worker.stop();
  expect(
    shop
      .outputs()
      .map(({ body }) => JSON.parse(body))
      .map(({ id, sku }) => id ?? sku)
      .sort(),
  ).toEqual([7, 8, "A", "B"]);
  expect(metrics).toContain('upcaster_discarded_total{type="Order",version="1"} 1');
});
