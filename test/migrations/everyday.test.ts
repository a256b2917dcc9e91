import { describe, expect, test } from "vitest";
import { createConverter, parseJson, stringifyJson } from "../../src/index.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { messageOf, plannerOf, registryOf } from "../masking/support.ts";

const OBJECT = { type: "object" };
const typeOf = (migration, { from = OBJECT, to = OBJECT, ...more } = {}) => ({
  name: "T",
  versions: [
    { version: "1", schema: from },
    { version: "2", schema: to, migration },
  ],
  ...more,
});

function through(steps, body, { down, headers, ...options } = {}) {
  const converter = createConverter(registryOf([typeOf(steps, options)]), { toVersion: down && "1" });
  const [result] = converter.convert({ body, properties: { type: down ? "T@2" : "T@1" }, headers });
  return result.ok ? stringifyJson(result.data) : result.error.message.replace(/^T\S* /, "");
}
const move = (from, to) => ({ op: "move", from, to });
const remove = (path, more) => ({ op: "remove", path, ...more });

test.each([
  [[{ op: "copy", from: "/a", to: "/b/c" }], '{"a":[1]}', '{"a":[1],"b":{"c":[1]}}'],
  [[{ op: "copy", from: "/a", to: "/l/*/a" }], '{"a":1,"l":[{},null]}', '{"a":1,"l":[{"a":1},null]}'],
  [
    [{ op: "compute", path: "/l/*/n", expr: "value + data.l[0].n", inverse: "value - data.l[0].n / 2" }],
    '{"l":[{"n":1},{"n":5},null]}',
    '{"l":[{"n":2},{"n":6},null]}',
  ],
  [[{ op: "compute", path: "/b", expr: "data.a * 2", inverse: "optional.none()" }], '{"a":1}', '{"a":1,"b":2}'],
  [[{ op: "parse", path: "/a" }], '{"a":"[12345678901234567890]"}', '{"a":[12345678901234567890]}'],
  [[{ op: "stringify", path: "/a" }], '{"a":{"b":"\\""}}', '{"a":"{\\"b\\":\\"\\\\\\"\\"}"}'],
  [
    [{ op: "rename", path: "/l/*/a", to: "b", when: "parent.k == 1" }],
    '{"l":[{"k":1,"a":1},{"k":2,"a":2},{}]}',
    '{"l":[{"k":1,"b":1},{"k":2,"a":2},{}]}',
  ],
  [
    [{ op: "wrap", path: "/m/*", when: "value > 1", inverseWhen: "type(value) == list" }],
    '{"m":{"a":1,"b":2,"c":null}}',
    '{"m":{"a":1,"b":[2],"c":null}}',
  ],
  [[move("/a/0", "/k/user"), move("/a/1", "/k/email")], '{"a":[7,"e","x"]}', '{"a":["x"],"k":{"user":7,"email":"e"}}'],
  [[move("/a/1", "/k/email"), move("/a/0", "/k/user")], '{"a":[7,"e"]}', '{"a":[],"k":{"email":"e","user":7}}'],
  [[move("/a/0", "/k/user"), move("/a/1", "/k/email")], '{"a":[7]}', '{"a":[],"k":{"user":7}}'],
  [[move("/a/1", "/a/0")], '{"a":[1,2,3]}', '{"a":[2,1,3]}'],
  [[move("/u", "/a/0"), { op: "default", path: "/a/2", value: 9 }], '{"a":[2],"u":1}', '{"a":[1,2,9]}'],
  [
    [remove("/a/0", { restore: 1 }), { op: "convert", path: "/a/2", from: "integer", to: "string" }],
    '{"a":[1,2,3]}',
    '{"a":[2,"3"]}',
  ],
  [[move("/a/0/x", "/x")], '{"a":[{"x":1}]}', '{"a":[{}],"x":1}'],
  [[remove("/a/0", { restore: 1 }), move("/a/1", "/a/b")], '{"a":{"0":1,"1":2}}', '{"a":{"b":2}}'],
])("%j takes %s to %s, and back", (steps, before, after) => {
  expect(through(steps, before)).toBe(after);
  expect(parseJson(through(steps, after, { down: true }))).toEqual(parseJson(before));
});

test.each([
  [[{ op: "copy", from: "/a", to: "/b" }], '{"a":1,"b":2}', "/b must be absent"],
  [
    [{ op: "compute", path: "/l/*/n", expr: "value + 1" }],
    '{"l":[{"n":1},{}]}',
    "at /l/1/n, value + 1 gives (null, number) to +",
  ],
  [[{ op: "parse", path: "/l/*", when: "value != ''" }], '{"l":["","{"]}', "/l/1 must be a string that holds JSON"],
  [[{ op: "set", path: "/a", value: 1, when: "data.b > 1" }], "{}", "at /a, data.b is absent"],
  [[{ op: "default", path: "/a/2", value: 1 }], '{"a":[1]}', "/a must be an array with all items before position 2"],
  [[move("/u", "/a/1")], '{"a":[],"u":1}', "/a must be an array with all items before position 1"],
  [[remove("/a/0"), remove("/a/0")], '{"a":[1,2]}', "an earlier step has taken position 0"],
  [[remove("/a/0", { when: "value == 5" }), remove("/a/1")], '{"a":[1,2]}', "under a condition"],
])("%j fails %s", (steps, body, reason) => expect(through(steps, body)).toContain(reason));

test.each([
  [[{ op: "compute", path: "/a/b", expr: "1" }], '{"a":5}', "/a must be an object"],
  [[{ op: "compute", path: "/a/0", expr: "optional.none()" }], '{"a":[1,2]}', "use remove"],
  [[{ op: "parse", path: "/a" }], `{"a":"${"[".repeat(300)}${"]".repeat(300)}"}`, "over the limit of 256"],
])("%j refuses what it cannot do", (steps, body, reason) => expect(through(steps, body)).toContain(reason));

test("on the way down, an argument never slides into the place of an absent one", () => {
  const steps = [move("/a/0", "/k/user"), move("/a/1", "/k/email")];
  expect(through(steps, '{"a":[],"k":{"email":"e"}}', { down: true })).toContain(
    "/a must be without items from position 0",
  );
});

test.each([
  [{}, { id: 1, t: "T", v: 2 }],
  [{ additionalProperties: false }, { id: 1 }],
])("prune keeps the tags unless the schema forbids them: %j", (more, data) => {
  const registry = registryOf([typeOf([{ op: "prune" }], { to: { properties: { id: {} }, ...more } })]);
  const converter = createConverter(registry, { tag: { typePath: "/t", versionPath: "/v" } });
  expect(converter.convert({ body: '{"id":1,"t":"T","v":1,"z":1}' })[0].data).toEqual(data);
});

test("a condition on what the step changes has no way down", () => {
  expect(through([{ op: "wrap", path: "/a", when: "value > 1" }], "{}", { down: true })).toContain(
    'give "inverseWhen"',
  );
});

test("prune keeps what any alternative declares, and free-form objects", () => {
  const to = {
    properties: {
      l: { items: { oneOf: [{ properties: { a: {} }, required: ["a"] }, { required: ["b"] }] } },
      free: OBJECT,
    },
    patternProperties: { "^x-": {} },
    allOf: [{ properties: { map: { additionalProperties: { properties: { v: {} }, additionalProperties: true } } } }],
  };
  const body = '{"l":[{"a":1,"z":1},{"b":1}],"free":{"z":1},"x-y":1,"map":{"k":{"v":1,"z":1}},"z":1}';
  const pruned = '{"l":[{"a":1},{"b":1}],"free":{"z":1},"x-y":1,"map":{"k":{"v":1}}}';
  expect(through([{ op: "prune" }], body, { to })).toBe(pruned);
  expect(through([{ op: "prune", path: "/l/*" }], '{"l":[{"a":1,"z":1}],"z":1}', { to })).toBe('{"l":[{"a":1}],"z":1}');
});

test("a function gets the headers, unless its second parameter has a default", () => {
  const functions = {
    tenant: (data, { headers }) => ({ ...data, tenant: headers["x-tenant"] }),
    scaled: (data, rate = 2) => ({ ...data, n: data.n * rate }),
  };
  const steps = Object.keys(functions).map((name) => ({ op: "call", name }));
  expect(through(steps, '{"n":2}', { functions, headers: { "x-tenant": Buffer.from("t1") } })).toBe(
    '{"n":4,"tenant":"t1"}',
  );
});

test("a Celery task's arguments become keywords in its own envelope", async () => {
  const steps = [move("/args/0", "/kwargs/user"), move("/args/1", "/kwargs/email")];
  const destinations = [{ transport: "folder", path: "out", output: "original" }];
  const planner = await plannerOf([typeOf(steps, { assumeVersion: "1" })], { destinations });
  const [{ outputs }] = planner.plan(messageOf(undefined, '[[7,"e"],{},{}]', {}, { lang: "py", task: "T", id: "t1" }));
  expect(JSON.parse(outputs[0].message.body)).toEqual([[], { user: 7, email: "e" }, {}]);
});

describe("masking", () => {
  const SECRET = "Qx7Secret91";
  test.each([
    ["a copy", [{ op: "copy", from: "/pan", to: "/b" }], "/pan", { pan: SECRET }],
    [
      "a computed value",
      [
        { op: "compute", path: "/b", expr: "data.pan.upper()" },
        { op: "rename", path: "/b", to: "c" },
      ],
      "/pan",
      { pan: SECRET },
    ],
    [
      "what a marked value is computed from",
      [{ op: "compute", path: "/b", expr: "data.pan.upper()" }],
      "/b",
      { pan: SECRET },
    ],
    [
      "a value from a loop",
      [{ op: "compute", path: "/b", expr: "data.l.map(x, {'v': x.pan.lower()})" }],
      "/l/*/pan",
      { l: [{ pan: SECRET }] },
    ],
    [
      "a marked field at another depth",
      [{ op: "compute", path: "/b", expr: "data.card.pan.upper()" }],
      "/pan",
      { card: { pan: SECRET } },
    ],
    ["text that is parsed", [{ op: "parse", path: "/a" }], "/a/pan", { a: `{"pan":"${SECRET}"}` }],
    [
      "an item that shifts",
      [remove("/a/0"), { op: "compute", path: "/a/1", expr: "value.upper()" }],
      "/a/1",
      { a: [1, SECRET] },
    ],
    ["another message", [{ op: "emit", type: "U@1", expr: "{'key': data.pan.upper()}" }], "/pan", { pan: SECRET }],
  ])("follows %s", async (_name, steps, mark, data) => {
    const other = { name: "U", versions: [{ version: "1", schema: OBJECT }] };
    const { inspector } = await plannerOf([typeOf(steps, { sensitive: [mark] }), other]);
    const shown = (reveal) => JSON.stringify(inspector.inspect(messageOf("T@1", data), { reveal })).toLowerCase();
    expect(shown(true)).toContain("secret91");
    expect(shown(false)).not.toContain("secret91");
  });

  test.each([
    ["a field that a mark covers loosely", "{'acct': data.payer.PAN}", "/pan", { payer: { PAN: SECRET } }],
    ["the rest of a mark", "data.order.card", "/card/number", { order: { card: { number: SECRET } } }],
    ["a repeat of a marked value", "{'note': data.note}", "/pan", { pan: SECRET, note: `for ${SECRET}` }],
    ["nothing but headers", "{'n': 1}", "/pan", { pan: SECRET }],
    ["a credential", "{'auth': headers.authorization}", "/other", {}],
  ])("holds for a stored message that was made of %s", async (_name, expr, mark, data) => {
    const other = { name: "U", versions: [{ version: "1", schema: OBJECT }] };
    const planner = await plannerOf([typeOf([{ op: "emit", type: "U@1", expr }], { sensitive: [mark] }), other]);
    const headers = data.pan ? { "x-customer": SECRET } : { authorization: SECRET };
    const [, { message }] = planner.plan(messageOf("T@1", data, {}, headers));
    expect(JSON.stringify(planner.inspector.inspect(message))).not.toContain(SECRET);
  });

  test("covers a header that a marked field is made of", async () => {
    const { inspector } = await plannerOf([
      typeOf([{ op: "compute", path: "/tok", expr: "headers.t" }], { sensitive: ["/tok"] }),
    ]);
    expect(JSON.stringify(inspector.inspect(messageOf("T@1", {}, {}, { t: SECRET })))).not.toContain(SECRET);
  });

  test("leaves what only a condition or another key takes from a mark", async () => {
    const steps = [
      { op: "compute", path: "/b", expr: "{'k': data.pan, 'shown': has(data.pan) ? data.name.upper() : ''}" },
    ];
    const { inspector } = await plannerOf([typeOf(steps, { sensitive: ["/pan"] })]);
    expect(inspector.inspect(messageOf("T@1", { pan: SECRET, name: "plain" })).items[0].output.text).toContain("PLAIN");
  });
});

describe("check", () => {
  const from = {
    type: "object",
    required: ["kind", "total"],
    properties: { kind: { type: "string" }, total: { type: "integer", minimum: 0, maximum: 9999 } },
  };
  const findings = async (steps, to = from) =>
    (await checkRegistry(registryOf([typeOf(steps, { from, to })]))).findings.filter(
      ({ severity, kind }) => severity !== "note" && kind !== "ambiguous",
    );

  test("finds the fault behind a rare condition, past a rename", async () => {
    const steps = [
      { op: "rename", path: "/total", to: "sum" },
      { op: "set", path: "/kind", value: 5, when: "data.kind == 'gift' && data.sum == 4711" },
    ];
    const to = { type: "object", properties: { kind: { type: "string" }, sum: {} } };
    expect(await findings(steps, to)).toMatchObject([
      { severity: "error", counterexample: { kind: "gift", total: 4711 } },
    ]);
  });

  test.each([
    ["data.total > 9999", "is true"],
    ["data.total >= 0", "is false"],
  ])("warns that %s has one side only", async (when, side) => {
    const [warning] = await findings([{ op: "discard", when }]);
    expect(warning).toMatchObject({ kind: "condition", message: expect.stringContaining(side) });
  });

  test("passes conditions, headers and a type that ends, and catches a wrong inverse", async () => {
    const tenant = { op: "compute", path: "/tenant", expr: "headers['x-tenant']" };
    expect(await findings([{ op: "discard", when: "data.kind == 'test'" }, tenant])).toEqual([]);
    const ended = [
      typeOf([{ op: "become", type: "U@1" }], { from, to: false }),
      { name: "U", versions: [{ version: "1", schema: from }] },
    ];
    expect((await checkRegistry(registryOf(ended), { strict: true })).findings).toEqual([]);
    const halved = { op: "compute", path: "/total", expr: "trunc(value / 2)", inverse: "value * 2" };
    expect(await findings([halved])).toMatchObject([{ kind: "lossy", severity: "warning" }]);
  });
});
