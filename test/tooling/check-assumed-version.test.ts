import { expect, test } from "vitest";
import { loadRegistry } from "../../src/index.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { folderWith } from "../support/folders.ts";

const TO_MILLIS = { op: "convert", path: "/at", from: "epoch-seconds", to: "epoch-millis", round: "down" };

async function warningsOf(assumeVersion, step) {
  const schema = { type: "object", required: ["at"], properties: { at: { type: "integer", minimum: 1 } } };
  const dir = folderWith({
    "T/v1.schema.json": schema,
    "T/v2.schema.json": schema,
    "T/v2.migration.json": [step],
    "T/type.json": { assumeVersion },
  });
  const { findings } = await checkRegistry(await loadRegistry(dir), { dir });
  return findings.filter(({ kind }) => kind === "ambiguous").map(({ message }) => message);
}

test("check warns when assumeVersion newest would take seconds for milliseconds", async () => {
  expect(await warningsOf("newest", TO_MILLIS)).toEqual([
    expect.stringContaining("/at is 1 where migrating gives 1000"),
  ]);
  expect(await warningsOf("1", TO_MILLIS)).toEqual([]);
  expect(await warningsOf("newest", { op: "default", path: "/note", value: "" })).toEqual([]);
});
