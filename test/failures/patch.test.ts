import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { revise } from "../../src/failures/lifecycle.ts";
import { benchOf } from "../rollouts/support.ts";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";

const CENTS = { op: "compute", path: "/total", expr: "value / 100.0" };
const ORDER = {
  "schemas/T/v1.schema.json": {
    type: "object",
    properties: { total: { type: "number", maximum: 100 }, note: { type: "string" } },
  },
};

async function failing(records, files = {}, config = {}) {
  const shop = project(
    { ...ORDER, ...files },
    { destinations: [{ transport: "folder", path: "out", output: "original" }], ...config },
  );
  shop.drop(records);
  await shop.drain();
  const patch = (steps, ...flags) => {
    shop.write({ "steps.json": steps });
    return shop.ask("failures", "replay", "--all", "--patch", "steps.json", ...flags);
  };
  return { ...shop, patch };
}

test("only the payload changes: envelope, compression and the spelling of numbers stay", async () => {
  const data = (total) => `{"id":9007199254740993,"rate":19.90,"total":${total}}`;
  const event = (inner) => `{"specversion":"1.0","id":"e1","source":"/shop","type":"T",${inner}}`;
  const base64 = (total) => `"datacontenttype":"application/json","data_base64":"${btoa(data(total))}"`;
  const { patch, outputs } = await failing([
    record("T@1", data(1250), { messageId: "m1" }),
    record(undefined, event(`"data":${data(1250)}`)),
    record(undefined, event(base64(1250))),
    { properties: { type: "T@1", contentEncoding: "gzip" }, bodyBase64: gzipSync(data(1250)).toString("base64") },
  ]);
  const differences = [{ path: "/total", before: "1250", after: "12.5" }];
  expect(await patch([CENTS], "--dry-run")).toMatchObject({
    succeeded: 4,
    preview: Array(3).fill({ differences, passes: true }),
  });
  expect(outputs()).toEqual([]);
  expect(await patch([CENTS])).toMatchObject({ succeeded: 4, failed: 0 });
  const [plain, enveloped, encoded, zipped] = outputs();
  expect(plain).toMatchObject({ body: data(12.5), properties: { messageId: "m1" } });
  expect([enveloped.body, encoded.body]).toEqual([event(`"data":${data(12.5)}`), event(base64(12.5))]);
  expect(gunzipSync(Buffer.from(zipped.bodyBase64, "base64")).toString()).toBe(data(12.5));
});

test("a message gets a patch once, and of a longer one only the new steps", async () => {
  const { patch, outputs, ask } = await failing([record("T@1", { total: 1250, note: 7 })]);
  expect(await patch([CENTS])).toMatchObject({ failed: 1, patchedBefore: 0 });
  const { op, path, expr } = CENTS;
  expect(await patch([{ expr, path, op, $comment: "again" }])).toMatchObject({ failed: 1, patchedBefore: 1 });
  expect(await patch([CENTS, { op: "remove", path: "/note" }])).toMatchObject({ succeeded: 1 });
  expect(outputs().map(({ body }) => body)).toEqual(['{"total":12.5}']);
  const [{ id, edits }] = (await ask("failures", "find", "--state", "resolved")).failures;
  expect(edits).toBe(2);
  expect((await ask("failures", "show", id, "--original")).message.raw.text).toBe('{"total":1250,"note":7}');
});

test("a message that cannot be patched stays as it was, and is counted with its cause", async () => {
  const { patch, ask } = await failing([
    record("T@1", { total: "many" }),
    record("T@1", '{"total":'),
    record("T@1", "T(total=1250)", { contentType: "text/plain" }),
  ]);
  const before = await ask("failures", "find");
  const { causes, ...counts } = await patch([CENTS]);
  expect(counts).toMatchObject({ failed: 3, unpatched: 3 });
  expect(causes.map(({ message }) => message)).toEqual([
    expect.stringMatching(/step 1 \(compute\): at \/total/),
    expect.stringMatching(/cannot be read/),
    expect.stringMatching(/cannot be written back/),
  ]);
  expect(await ask("failures", "find")).toEqual(before);
});

test("a patch is refused before any job starts, and is read as people save it", async () => {
  const { patch, ask } = await failing([record("T@1", { total: 1250 })]);
  await expect(patch([{ op: "call", function: "f" }])).rejects.toThrow("steps.json: step 1 (call): is not allowed");
  await expect(patch([{ op: "discard", when: "true" }])).rejects.toThrow("drops no message");
  await expect(patch([{ ...CENTS, expr: "value /" }])).rejects.toThrow(/steps.json: step 1 \(compute\): "expr"/);
  await expect(patch([])).rejects.toThrow("has no steps");
  expect(await ask("failures", "jobs")).toEqual({ jobs: [] });
  expect(await patch(Buffer.from(`\ufeff${JSON.stringify([CENTS])}\r\n`, "utf16le"))).toMatchObject({ succeeded: 1 });
});

test("a patch reaches a masked value only by an audited reveal", async () => {
  const card = "4111111111111111";
  const { patch, ask } = await failing(
    [
      record(
        "T@1",
        { total: 1250, card: { number: card }, note: `paid by ${card}` },
        {},
        { authorization: "Bearer x" },
      ),
    ],
    { "schemas/T/type.json": { sensitive: ["/card/number"] } },
  );
  const leak = (expr) => ({ op: "compute", path: "/total", expr });
  for (const step of [
    leak("data.card.number.substring(0, 2)"),
    leak("data.note.substring(9, 11)"),
    leak("parent"),
    leak("headers.authorization"),
    { ...CENTS, when: 'data.card.number.startsWith("4")' },
    { op: "rename", path: "/card", to: "plain" },
    { op: "remove", path: "/card/number" },
  ]) {
    const outcome = await patch([step], "--dry-run");
    expect(outcome).toMatchObject({ unpatched: 1, causes: [{ message: expect.stringMatching("masked value") }] });
    expect(outcome.preview).toBeUndefined();
  }
  expect(await patch([CENTS], "--dry-run")).toMatchObject({ succeeded: 1 });

  const shown = await patch([leak('"<" + data.card.number.substring(0, 2) + ">"')], "--dry-run", "--reveal");
  expect(shown).toMatchObject({ failed: 1, preview: [{ differences: [{ path: "/total", after: "••••••" }] }] });
  expect(JSON.stringify(shown)).not.toContain("<41>");
  await patch([{ op: "remove", path: "/card/number" }], "--reveal", "--by", "on-call");
  const [{ id }] = (await ask("failures", "find")).failures;
  expect((await ask("failures", "show", id)).failure.history).toContainEqual(
    expect.objectContaining({ action: "revealed", by: "on-call" }),
  );
});

test("a patch says which destinations keep the old data, since they had confirmed it", async () => {
  const shop = await failing([record("T@1", { total: 1250 }), record("T@1", { total: 1300 })]);
  const { failures } = (await benchOf(shop)).store;
  const [failure] = await failures.get([(await shop.ask("failures", "find")).failures[0].id]);
  await failures.write([revise(failure, { progress: { ...failure.progress, confirmed: ["billing"] } })]);
  const counts = { succeeded: 2, confirmedBefore: 1, notSentTo: ["billing"] };
  expect(await shop.patch([CENTS], "--dry-run")).toMatchObject(counts);
  expect(await shop.printed(["failures", "replay", "--all", "--patch", "steps.json"])).toMatch(
    /2 of 2 went through.\nFor 1, .* keeps the old data: billing/,
  );
});
