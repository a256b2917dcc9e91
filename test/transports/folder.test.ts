import { appendFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderTransport } from "../../src/transports/folder/transport.ts";
import { folderWith } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { openSource, transportConformance } from "./conformance.ts";

transportConformance(folderTransport, () => ({ path: folderWith() }), { keepsOrder: true });

test("leaves unfinished files alone, and reads again a file that grew", async () => {
  const path = folderWith({ "a.json": '{"n":', "b.json.part": "{", ".c.json": "{" });
  const { source, deliveries, bodies } = await openSource(folderTransport, { path, settleMs: 0 });
  await waitFor(() => deliveries.length === 1);
  appendFileSync(join(path, "a.json"), "1}");
  deliveries[0].ack();
  await waitFor(() => deliveries.length === 2);
  deliveries[1].ack();
  await waitFor(() => source.isDrained());
  expect(bodies()).toEqual(['{"n":', '{"n":1}']);
  expect(readdirSync(path).sort()).toEqual([".c.json", "b.json.part"]);
});
