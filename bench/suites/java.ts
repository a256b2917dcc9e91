import { readFileSync } from "node:fs";
import javaDeserialization from "java-deserialization";
import { DEFAULT_LIMITS } from "../../var/modules/base/limits.js";
import { BUILT_IN_CODECS } from "../../var/modules/core/codecs/built-in.js";
import { decode } from "../../var/modules/core/pipeline/decode.js";
import { RATE, race, type Suite, timed } from "../rounds.ts";

const STREAMS: Record<string, string> = JSON.parse(
  readFileSync(new URL("../../test/codecs/fixtures/java-streams.json", import.meta.url), "utf8"),
);

/** Upcaster also turns the stream into plain data, which its peer does for a few classes only. */
export const java: Suite = async ({ rounds }) => {
  const context = { limits: DEFAULT_LIMITS };
  for (const name of ["order", "payment", "points"]) {
    const bodies = Array.from({ length: 200 }, () => Buffer.from(STREAMS[name] as string, "base64"));
    const [ours, theirs] = [`Upcaster, ${name}`, `java-deserialization, ${name}`];
    const contestants = timed<Buffer>({
      [theirs]: [bodies, (body) => javaDeserialization.parse(body)],
      [ours]: [bodies, (body) => decode({ body, properties: {}, headers: {} }, BUILT_IN_CODECS, context)[0]?.data],
    });
    (await race(contestants, rounds)).ratio(RATE, ours, theirs);
  }
};
