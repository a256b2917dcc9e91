import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadRegistry } from "../../../src/index.ts";
import { java, python } from "../languages.ts";
import { readAndWrite, SCHEMAS } from "./compare.ts";
import { SAMPLES, type Sample } from "./samples.ts";

const FIXTURE = join(import.meta.dirname, "../../../test/codecs/protobuf/recorded.json");

export async function check(scratch: string, record: boolean): Promise<string> {
  const [inPython, inJava] = [await python("protobuf"), await java("protobuf", ["Peer.java"])];
  const [descriptors, questions] = [join(scratch, "descriptors"), join(scratch, "questions")];
  await inPython("peer.py", "compile", SCHEMAS, descriptors, ...new Set(SAMPLES.map(({ type }) => `${type}/v1.proto`)));
  const registry = await loadRegistry(SCHEMAS);
  const recorded: Record<string, { sent: string; accepted: string }[]> = {};
  const peers = [
    ["protobuf-java", inJava, "Peer"],
    ["Python protobuf", inPython, "peer.py"],
  ] as const;
  for (const [library, run, program] of peers) {
    const ask = (asked: readonly [Sample, Buffer?][]): Promise<string[]> => {
      const lines = asked.map(
        ([{ type, text }, bytes]) => `${type}\t${text.replace(/\s+/g, " ")}\t${bytes?.toString("base64") ?? ""}\n`,
      );
      writeFileSync(questions, lines.join(""));
      return run(program, "answer", descriptors, questions);
    };
    const [version, ...sent] = await ask(SAMPLES.map((sample) => [sample]));
    const ours = SAMPLES.map((sample, at) => readAndWrite(registry, sample, Buffer.from(sent[at] as string, "base64")));
    const asked = SAMPLES.flatMap((sample, at) => (ours[at] ?? []).map((bytes): [Sample, Buffer] => [sample, bytes]));
    const [, ...verdicts] = await ask(asked);
    for (const [at, [{ text }]] of asked.entries())
      if (verdicts[at] !== "same") throw new Error(`Expected ${text}, and ${library} read ${verdicts[at]}`);
    recorded[`${library} ${version}`] = ours.map(([bytes], at) => ({
      sent: sent[at] as string,
      accepted: (bytes as Buffer).toString("base64"),
    }));
  }
  if (record) writeFileSync(FIXTURE, `${JSON.stringify(recorded, null, 2)}\n`);
  return `${SAMPLES.length} messages each way, also as unknown fields, with ${Object.keys(recorded).join(" and ")}`;
}
