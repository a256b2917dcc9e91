import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { exchange, expectedFrom } from "./orders.ts";

// From `npm run interop-formats -- xml --record`: what each library sent, and the two outputs that it read back.
const recorded = JSON.parse(readFileSync(new URL("recorded.json", import.meta.url), "utf8"));

test.each(Object.keys(recorded))("%s is read, and written as it reads", async (library) => {
  const { sent, ...outputs } = recorded[library];
  const { data, original, format, readBack } = await exchange(library, Buffer.from(sent, "base64"));
  const expected = expectedFrom(library);
  expect([data, ...readBack]).toEqual([expected, expected, expected]);
  expect({ original: original.toString("base64"), format: format.toString("base64") }).toEqual(outputs);
});
