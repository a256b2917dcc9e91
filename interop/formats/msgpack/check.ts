import { equal } from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { passedOn, SCAN_JSON } from "../../../test/codecs/msgpack/scan.ts";
import { java, python } from "../languages.ts";

const FIXTURE = join(import.meta.dirname, "../../../test/codecs/msgpack/recorded.json");

export async function check(_scratch: string, record: boolean): Promise<string> {
  const [runPython, runJava] = await Promise.all([python("msgpack"), java("msgpack", ["Exchange.java"])]);
  const [fromPython, task] = (await runPython("exchange.py")).map((line) => JSON.parse(line));
  const fromJava = { ...fromPython, body: (await runJava("Exchange"))[0] };
  const sent = { java: fromJava, python: fromPython, celery: task };
  const recorded = [];
  for (const [library, message] of Object.entries(sent)) {
    const { json, original, bySchema } = await passedOn(message);
    equal(json, library === "celery" ? SCAN_JSON.replace(/"7":"[^"]*"/, "") : SCAN_JSON);
    await runPython("exchange.py", JSON.stringify(original), JSON.stringify(bySchema));
    if (library !== "celery") await runJava("Exchange", original.body, bySchema.body);
    recorded.push({ library, message, json, bySchema: bySchema.body });
  }
  if (record) writeFileSync(FIXTURE, `${JSON.stringify(recorded, null, 2)}\n`);
  return "msgpack-java, Python's msgpack and Celery wrote a message each, and read it back in its original form and by its schema";
}
