import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FaultError } from "../src/base/fault.ts";
import { DEFAULT_LIMITS } from "../src/base/limits.ts";
import { BUILT_IN_CODECS } from "../src/core/codecs/built-in.ts";
import { stringifyJson } from "../src/core/json/stringify.ts";
import { decode } from "../src/core/pipeline/decode.ts";
import type { Finding } from "./finding.ts";

/** The constructs with no JSON form. Any other fault in a stream that a JVM wrote is the parser's. */
const CONSTRUCTS: readonly [name: string, message: RegExp][] = [
  ["cycle", /^A cycle back to/],
  ["custom data", /^Custom writeObject or Externalizable data of/],
  ["library internals", /its fields are a library's internals/],
  ["another calendar", /its calendar is not ISO/],
  ["untyped primitives", /^Untyped primitive data/],
  ["NaN or infinity", /^The number /],
  ["no object", /is only a header/],
  ["aborted write", /write was aborted by/],
];

export async function checkJavaStreams(dataDir: string): Promise<Finding[]> {
  const dir = join(dataDir, "java-serialization");
  const files = readdirSync(dir, { recursive: true, encoding: "utf8" }).filter((name) => /\.(?:ser|dat)$/.test(name));
  return [false, true].map((inspect) => {
    const counts = new Map<string, number>([["read", 0]]);
    for (const file of files.toSorted()) {
      const outcome = outcomeOf(readFileSync(join(dir, file)), inspect) ?? `UNEXPLAINED ${file}`;
      counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
    }
    return {
      name: `Java streams${inspect ? " with --inspect" : ""}, of ${files.length}`,
      ok: files.length > 0 && ![...counts.keys()].some((outcome) => outcome.startsWith("UNEXPLAINED")),
      detail: [...counts].map(([outcome, count]) => `${count} ${outcome}`).join(", "),
    };
  });
}

function outcomeOf(body: Buffer, inspect: boolean): string | undefined {
  try {
    const [payload] = decode({ body, properties: {}, headers: {} }, BUILT_IN_CODECS, {
      limits: DEFAULT_LIMITS,
      inspect,
    });
    return stringifyJson(payload?.data).includes('"@unreadable"') ? undefined : "read";
  } catch (thrown) {
    return CONSTRUCTS.find(([, message]) => thrown instanceof FaultError && message.test(thrown.message))?.[0];
  }
}
