import { expect, test } from "vitest";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";

const CARD = "4111111111111111";
const SCHEMA = { type: "object", properties: { card: { type: "string" } } };

test("a cause has the release that it began under, and a sentence that a later mark masks", async () => {
  const shop = project({ "schemas/Pay/v1.schema.json": SCHEMA }, { releases: "managed" });
  const pushed = (await shop.printed(["release", "push", "schemas", "--by", "ops"])).trim();
  const Pay = () => Promise.reject(new Error(`The bank declined ${CARD}`));
  const { api, until } = await shop.start({ handlers: { Pay } });
  shop.drop([record("Pay@1", { card: CARD })]);
  await until("failed", 1);
  const [{ release, message }] = await api("groups");
  expect([release, message]).toEqual([pushed, expect.stringContaining(CARD)]);

  shop.write({ "schemas/Pay/type.json": { sensitive: ["/card"] } });
  shop.reconfigure({ releases: "local" });
  const [masked] = (await shop.ask("failures", "list")).groups;
  expect(masked.message).toContain("The bank declined");
  expect(JSON.stringify(masked)).not.toContain(CARD);
});
