import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorker } from "../../src/index.ts";
import { jsonLines, runCli } from "../support/cli.ts";
import { folderWith, ndjson, record, recordsIn } from "../support/folders.ts";
import { convert, Order, shop } from "./shop.ts";

const V1 = { id: 1, state: "PAID" };
const V2 = { id: 1, status: "PAID" };

test("generic types are routed, pinned and handled, and their output can be read again", async () => {
  const event = { specversion: "1.0", type: "shop.Order", source: "/shop", id: "event-1", data: V1 };
  const sent = [
    record("List<Order>", [V1]),
    record("Page<Order>", { number: 1, items: [V1] }),
    record(undefined, event),
  ];
  const dir = folderWith({ "in/sent.ndjson": ndjson(sent) });
  const folder = (name, keys = {}) => ({ transport: "folder", path: join(dir, name), ...keys });
  const handled = [];
  await createWorker({
    registry: shop,
    source: folder("in"),
    store: { path: join(dir, "state.db") },
    logLevel: "silent",
    ops: false,
    destinations: [
      folder("all"),
      folder("old", { types: ["List<Order>", "Page"], versions: { Order: "1" } }),
      folder("single", { types: ["Order"] }),
    ],
    handlers: {
      "List<Order>": ([order]) => handled.push(order),
      "shop.Page": ({ content }) => handled.push(content[0]),
    },
  }).drain();

  const output = (name) => recordsIn(join(dir, name));
  const summary = (name) =>
    output(name).map(({ properties, headers, body }) => [
      properties.type,
      headers["x-schema-version"],
      JSON.parse(body),
    ]);
  expect(summary("all")).toEqual([
    ["List<shop.Order>", "2", [V2]],
    ["shop.Page<shop.Order@2>", "2", { number: 1, content: [V2] }],
    ["shop.Order", "2", V2],
  ]);
  expect(summary("old")).toEqual([
    ["List<shop.Order>", "1", [V1]],
    ["shop.Page<shop.Order@1>", "2", { number: 1, content: [V1] }],
  ]);
  expect(output("single")).toMatchObject([{ properties: { messageId: "event-1" } }]);
  expect(handled).toEqual([expect.any(Order), expect.any(Order)]);
  expect(output("old").map((again) => convert(again).data)).toEqual([[V2], { number: 1, content: [V2] }]);
});

test("upcaster convert takes a source's options", async () => {
  const schemas = folderWith({
    "Count/v1.schema.json": { required: ["n"], properties: { n: { type: "integer" } } },
    "Note/v1.schema.json": { required: ["text"] },
  });
  const input = ndjson([record(undefined, { "Count.v1": { n: "23" } }), record(undefined, { text: "x", more: 1 })]);
  const flags =
    "--producer jackson-wrapper-object --pattern {type}.v{version} --candidate Count --candidate Note --coerce";
  const { stdout } = await runCli(["convert", "--schemas", schemas, "--messages", ...flags.split(" ")], { input });
  expect(jsonLines(stdout)).toMatchObject([{ type: "Count", data: { n: 23 } }, { type: "Note" }]);
  const wrong = await runCli(["convert", "--schemas", schemas, "--producer", "sprung"], { input });
  expect([wrong.code, wrong.stderr]).toEqual([2, expect.stringContaining('Did you mean "spring"')]);
});
