import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadConfig } from "../../src/config/config.ts";
import { createRegistry, createWorker, defineType, RetryableError } from "../../src/index.ts";
import { folderTransport } from "../../src/io/transports/folder/transport.ts";
import { Template } from "../../src/planning/template.ts";
import { quietLog } from "../store/samples.ts";
import { folderWith, ndjson, record, recordsIn, writeFiles } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const versions = (migration) => [
  { version: "1", schema: {} },
  { version: "2", schema: {}, migration },
];
const registry = createRegistry([
  defineType({
    name: "shop.A",
    constants: { topic: "a" },
    versions: versions([{ op: "rename", path: "/old", to: "n" }]),
  }),
  defineType({ name: "shop.B", versions: versions([{ op: "remove", path: "/x" }]) }),
]);

function workerOn(records, options = {}, destinations = [{}]) {
  const dir = folderWith({ "in/a.ndjson": ndjson(records) });
  const failures = [];
  const worker = createWorker({
    registry,
    log: quietLog,
    source: { transport: "folder", path: join(dir, "in"), settleMs: 0 },
    destinations: destinations.map((keys, index) => ({ transport: "folder", path: join(dir, `out${index}`), ...keys })),
    store: { path: join(dir, "state.db") },
    ...options,
  }).on("failed", ({ error }) => failures.push(error));
  onTestFinished(() => worker.stop());
  return { worker, dir, failures, output: (index = 0) => recordsIn(join(dir, `out${index}`)) };
}

const fillRouteTemplate = (template, target) => new Template(template, target).text;

test("each destination gets its types at its version, with the producer's ids and headers", async () => {
  const sent = record(
    "shop.A@1",
    { old: 1 },
    { messageId: "m", correlationId: "c" },
    { traceparent: "t", "content-encoding": "x" },
  );
  const { worker, output, failures } = workerOn([sent, record("shop.B@2", {})], {}, [
    { types: ["*.A"] },
    { types: ["shop.A@1"] },
  ]);
  await worker.drain();
  expect(output(0)).toEqual([
    {
      properties: { type: "shop.A", contentType: "application/json", messageId: "m", correlationId: "c" },
      headers: { traceparent: "t", "x-schema-version": "2", "x-source-version": "1" },
      body: '{"n":1}',
    },
  ]);
  expect(output(1)).toMatchObject([{ body: '{"old":1}', headers: { "x-schema-version": "1" } }]);
  expect(failures).toMatchObject([{ code: "PUBLISH_FAILED", type: "shop.B" }]);
});

test("handlers overlap, and the output keeps the input's order", async () => {
  const finished = [];
  const handler = async ({ n }) => {
    if (n === 0) await waitFor(() => finished.length === 2);
    finished.push(n);
  };
  const { worker, output } = workerOn(
    [0, 1, 2].map((n) => record("shop.A@2", { n })),
    { handlers: { "shop.A": handler } },
  );
  await worker.drain();
  expect(finished).toEqual([1, 2, 0]);
  expect(output().map(({ body }) => JSON.parse(body).n)).toEqual([0, 1, 2]);
});

test("a retryable error and a timeout are tried again; another error is not", async () => {
  const seen = new Set();
  const handler = ({ n }) => {
    if (n === 2) throw new Error("no such customer");
    if (seen.has(n)) return undefined;
    seen.add(n);
    return n === 0 ? Promise.reject(new RetryableError("busy")) : new Promise(() => {});
  };
  const options = { handlers: { "shop.A": handler }, handlerTimeoutMs: 20, retry: { initialDelayMs: 1 } };
  const { worker, output, failures } = workerOn(
    [0, 1, 2].map((n) => record("shop.A@2", { n })),
    options,
  );
  await worker.start();
  await waitFor(() => output().length === 2);
  expect(failures.map(({ retryable }) => retryable).sort()).toEqual([false, true, true]);
});

test("a message still in flight at the stop stays with the source", async () => {
  const handler = vi.fn(() => new Promise(() => {}));
  const { worker, dir } = workerOn([record("shop.A@2", {})], { handlers: { "shop.A": handler }, shutdownTimeoutMs: 0 });
  await worker.start();
  await waitFor(() => handler.mock.calls.length === 1);
  await worker.stop();
  expect(readdirSync(join(dir, "in"))).toEqual(["a.ndjson"]);
});

test("a pinned version with no way down is refused at the start, naming the step", async () => {
  await expect(workerOn([], {}, [{ versions: { "shop.B": "1" } }]).worker.start()).rejects.toThrow(
    "v2.migration.json: step 1 (remove)",
  );
});

test("routing templates take the type's constants", () => {
  expect(fillRouteTemplate("{constants.topic}.{name}.v{version}", registry.get("shop.A").type.newest)).toBe("a.A.v2");
  expect(() => fillRouteTemplate("{topic}", registry.get("shop.B").type.newest)).toThrow("{topic} is not");
});

test("config variables keep their text, or become the number that a key needs", async () => {
  vi.stubEnv("UPCASTER_TEST_PATH", "a: #b}");
  const text =
    "source: { transport: folder, path: ${UPCASTER_TEST_PATH}, settleMs: ${UPCASTER_UNSET:-7} }\r\ndestinations: [{ transport: folder, path: o, versions: { A: 1.10 } }]";
  const config = await loadConfig(join(folderWith({ "w.yaml": Buffer.from(`\ufeff${text}`, "utf16le") }), "w.yaml"));
  expect(config.sources[0].options).toEqual({ path: "a: #b}", settleMs: 7 });
  expect(config.destinations[0].versions).toEqual({ A: "1.10" });
});

test("config problems come all at once, by key", async () => {
  const text =
    "nmae: ${UPCASTER_UNSET}\nsource: { transport: amqp, url: 'amqp://127.0.0.1' }\ndestinations: [{ transport: foldr }]";
  const { problems } = await loadConfig(join(folderWith({ "w.yaml": text }), "w.yaml")).catch((error) => error);
  expect(problems.map(({ at }) => at)).toEqual(["line 1", "nmae", "source.queue", "destinations[0].transport"]);
});

test("while a destination is down the worker pauses, stores nothing, and then goes on", async () => {
  const warnings = [];
  const { worker, dir, output, failures } = workerOn([], {
    log: { ...quietLog, warn: (_fields, text) => warnings.push(text) },
  });
  await worker.start();
  rmSync(join(dir, "out0"), { recursive: true });
  writeFileSync(join(dir, "out0"), "a file where the folder was");
  writeFiles(dir, { "in/shop.A@1.json": { old: 1 } });
  await waitFor(() => warnings.includes("paused: a destination is unavailable"));
  expect(readdirSync(join(dir, "in"))).toContain("shop.A@1.json");
  rmSync(join(dir, "out0"));
  rmSync(join(dir, "in/a.ndjson"), { force: true });
  await worker.drain();
  expect([output().map(({ body }) => body), failures]).toEqual([['{"n":1}'], []]);
});

test("a worker's name is the same however an editor composed its accents", async () => {
  const text = "name: zoe\u0308\nops: false\nreleases: local\nsource: { transport: folder, path: in }";
  expect((await loadConfig(join(folderWith({ "w.yaml": text }), "w.yaml"))).name).toBe("zo\u00eb");
});

test.each([
  ["has a place in a log", { holdsBackLater: true }, {}],
  ["has an ordering key", {}, { ordering: { key: { path: "/n" } } }],
])("a message that %s is not published once its source has taken it back", async (_what, traits, options) => {
  const revoking = {
    ...folderTransport,
    name: "revoking",
    createSource(...given) {
      const source = folderTransport.createSource(...given);
      const start = source.start.bind(source);
      const lend = (delivery) => Object.assign(delivery, traits, { isRevoked: false });
      source.start = (receive, limits) => start((delivery) => receive(lent[lent.push(lend(delivery)) - 1]), limits);
      return source;
    },
  };
  const lent = [];
  const { dir } = workerOn([record("shop.A@2", { n: 1 }), record("shop.A@2", { n: 2 })]);
  const { worker, output, failures } = workerOn([], {
    ...options,
    transports: [revoking],
    source: { transport: "revoking", path: join(dir, "in"), settleMs: 0 },
    handlers: { "shop.A": () => void Object.assign(lent[0], { isRevoked: true }) },
  });
  await worker.start();
  await waitFor(() => output().length > 0);
  expect([output().map(({ body }) => body), failures]).toEqual([['{"n":2}'], []]);
});
