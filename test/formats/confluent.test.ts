import { expect, test } from "vitest";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { editedMessage } from "../../src/failures/edited-message.ts";
import { benchOf } from "../rollouts/support.ts";
import { project } from "../support/fleet.ts";
import { printedBy } from "../support/in-process.ts";
import { shopFiles, writerFor } from "./shop.ts";

const DATA = { id: "order-one", qty: 2, status: "PAID", card: "4111222233334444" };
const VERSIONS = ["1", "2", "3"];

async function framing(settings = {}) {
  const confluent = { ids: { 11: "1", 12: "2", 13: "3" } };
  const shop = project(shopFiles({ "schemas/shop.Order/type.json": { confluent, ...settings } }));
  const planner = (await benchOf(shop)).registry.active;
  // Only the frame says what it is.
  const framed = (version, data = DATA) => ({
    ...writerFor(planner.registry)("confluent", version, data),
    properties: {},
  });
  return { shop, planner, framed };
}

test("a framed body is decoded, searched and edited as data, and keeps its frame", async () => {
  const { shop, planner, framed } = await framing();
  const { inspector, pipeline } = planner;
  for (const version of VERSIONS) {
    const message = framed(version);
    shop.write({ "a.bin": message.body });
    expect(JSON.parse(await printedBy(["decode", "a.bin", "--schemas", "schemas"], shop.dir))).toEqual(DATA);
    expect(inspector.find(message, parseQuery("qty=2"))).toMatchObject({ field: "/qty" });
    const body = Buffer.from(inspector.inspect(message).editable.replace('"qty": 2', '"qty": 3'));
    expect(editedMessage(message, { body }, pipeline).body).toEqual(framed(version, { ...DATA, qty: 3 }).body);
    const retagged = editedMessage(message, { body, type: "shop.Order@2" }, pipeline);
    expect(retagged.body).toEqual(framed("2", { ...DATA, qty: 3 }).body);
  }
  expect(JSON.parse(await printedBy(["decode", "a.bin"], shop.dir)).error.remedy).toContain("--schemas");
});

test("its marked values stay hidden, also under an unknown id", async () => {
  const { planner, framed } = await framing({ sensitive: ["/card"] });
  for (const { body } of VERSIONS.map((version) => framed(version))) {
    const shown = (bytes) => JSON.stringify(planner.inspector.inspect({ body: bytes, properties: {}, headers: {} }));
    expect(shown(body)).toContain("order-one");
    for (const bytes of [body, body.subarray(0, -1), Buffer.from(body).fill(99, 4, 5)])
      expect(shown(bytes)).not.toMatch(/4111|34 31 31/);
  }
});
