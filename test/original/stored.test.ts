import { expect, test } from "vitest";
import { NO_PROGRESS } from "../../src/failures/reprocessor.ts";
import { shortenExpiry } from "../../src/runtime/dispatch/expiry.ts";
import { messageOf } from "../conventions/shop.ts";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { orderFiles, orderType, senderOf } from "./support.ts";

const eventOf = (type) => ({ specversion: "1.0", type, source: "/shop", id: "event-1", data: {} });

test("an event that was stored while its type was forwarded keeps its id once the type is known", async () => {
  const shop = project(orderFiles(), { unknownTypes: "forward", ordering: { key: { header: "key" } } });
  shop.drop([record("shop.Order@1", {}, {}, { key: "k" }), record(undefined, eventOf("Refund"), {}, { key: "k" })]);
  await shop.drain();
  expect(shop.outputs()).toEqual([]);
  shop.write({ "schemas/Refund/v1.schema.json": {} });
  await shop.cli(["failures", "archive", "--all"]);
  await shop.drain();
  expect(shop.outputs()).toMatchObject([{ body: "{}", properties: { messageId: "event-1" } }]);
});

test.each([
  ["Refund@2", { body: {}, properties: { type: "Refund@2" } }],
  ["Refund@2", { body: eventOf("Refund@2") }],
  ["Refund@2", { body: {}, headers: { __TypeId__: "Refund@2" } }],
  ["Refund", { body: {}, properties: { type: "Refund" }, headers: { "x-schema-version": "2" } }],
])("{sentName} is %s for the forwarded %j", async (name, message) => {
  const destination = { headers: { name: "{sentName}" } };
  const { send } = await senderOf([orderType()], { unknownTypes: "forward", destination });
  expect(send(message).headers.name).toBe(name);
});

test("a time to live that ran out stops a retry only while an original output is owed", async () => {
  const { planner } = await senderOf([orderType()]);
  const [item] = planner.plan(
    messageOf({ body: { status: 1 }, properties: { type: "shop.Order@1", expiration: "5" } }),
  );
  const retryAfter = (confirmed) =>
    shortenExpiry(
      { item, origin: { from: "store", firstFailedAt: 0 }, progress: { ...NO_PROGRESS, confirmed } },
      async () => "passed on",
    );
  expect((await retryAfter([])).fault.message).toMatch("time to live of 5 ms ran out");
  expect(await retryAfter([item.outputs[0].destination.id])).toBe("passed on");
});
