import { expect, test } from "vitest";
import { readAndWrite, SCHEMAS } from "../../../interop/formats/protobuf/compare.ts";
import { SAMPLES } from "../../../interop/formats/protobuf/samples.ts";
import { loadRegistry } from "../../../src/index.ts";
import recorded from "./recorded.json" with { type: "json" };

// `npm run interop-formats -- protobuf --record` writes the file.
test.each(Object.entries(recorded))("reads what %s wrote, and writes what it accepted", async (_, messages) => {
  const registry = await loadRegistry(SCHEMAS);
  for (const [at, sample] of SAMPLES.entries()) {
    const [written] = readAndWrite(registry, sample, Buffer.from(messages[at].sent, "base64"));
    expect(written.toString("base64")).toBe(messages[at].accepted);
  }
});
