import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { passedOn } from "./scan.ts";

const recorded = JSON.parse(readFileSync(new URL("recorded.json", import.meta.url), "utf8"));

test.each(recorded)("what $library wrote is read, and written as it read it back", async (each) => {
  expect(await passedOn(each.message)).toMatchObject({ json: each.json, bySchema: { body: each.bySchema } });
});
