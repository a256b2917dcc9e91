import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { createConverter, createRegistry, createWorker, loadRegistry } from "../../src/index.ts";
import { folderWith, ndjson, recordsIn } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { STREAMS, typeOf } from "./support.ts";

const registryWith = (model) =>
  loadRegistry(folderWith({ "com.example.Counter/v1.schema.json": {}, "com.example.Counter/model.ts": model }));

test("a model file exports readers, which are checked at load", async () => {
  const reader = "{ writesFields: false, read: (input) => ({ count: input.readInt() }) }";
  const registry = await registryWith(`export const javaReaders = { "com.example.Counter": ${reader} };`);
  expect(createConverter(registry).convert({ body: STREAMS.withoutFields })).toMatchObject([{ data: { count: 5 } }]);
  await expect(registryWith("export const javaReaders = { A: 1 };")).rejects.toThrow(
    "model.ts: javaReaders.A: expected a function",
  );
});

test("a worker takes readers, and its output does not claim to be compressed", async () => {
  const sent = {
    headers: { compression: "application/x-gzip", tenant: "a" },
    bodyBase64: deflateSync(STREAMS.withoutFields).toString("base64"),
  };
  const dir = folderWith({ "in/a.ndjson": ndjson([sent]) });
  const worker = createWorker({
    registry: createRegistry([typeOf("com.example.Counter", {})]),
    source: { transport: "folder", path: join(dir, "in") },
    destinations: [{ transport: "folder", path: join(dir, "out") }],
    store: { path: join(dir, "state.db") },
    java: {
      readers: { "com.example.Counter": { writesFields: false, read: (input) => ({ count: input.readInt() }) } },
    },
    ops: false,
    logLevel: "silent",
  });
  await worker.start();
  const { body, headers } = await waitFor(() => recordsIn(join(dir, "out"))[0]).finally(() => worker.stop());
  expect(body).toBe('{"count":5}');
  expect(headers).toEqual({ tenant: "a", "x-schema-version": "1", "x-source-version": "1" });
});
