import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { folderWith } from "../../support/folders.ts";
import { startSchemaServer } from "../../support/schema-server.ts";
import { passedOn, SUBJECTS } from "./orders.ts";

test("what Confluent's serializers wrote at version 1 becomes what they wrote at version 2", async () => {
  const { url, stop } = await startSchemaServer(SUBJECTS);
  onTestFinished(stop);
  const sent = JSON.parse(readFileSync(new URL("recorded.json", import.meta.url), "utf8"));
  const outcomes = await passedOn(sent, url, folderWith());
  expect(outcomes).toHaveLength(6);
  expect(outcomes.map(({ found }) => found)).toEqual(outcomes.map(({ expected }) => expected));
});
