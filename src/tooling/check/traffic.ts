import { counted } from "../../base/counted.ts";
import type { Fault } from "../../base/fault.ts";
import type { Converter } from "../../core/converter.ts";
import type { Message } from "../../core/messages/message.ts";
import { causeOf } from "./chain.ts";
import type { CheckFinding } from "./findings.ts";

/** Runs recorded messages, and gives one finding for each cause of failure. Bodies stay out of the findings. */
export async function checkTraffic(
  messages: AsyncIterable<Message> | Iterable<Message>,
  converter: Converter,
  skippedTypes: ReadonlySet<string | undefined>,
): Promise<{ count: number; findings: CheckFinding[] }> {
  const groups = new Map<string, { error: Fault; first: number; failed: number }>();
  let [position, count] = [0, 0];
  for await (const message of messages) {
    position++;
    const all = converter.convert(message);
    const results = all.filter((result) => !skippedTypes.has(result.ok ? result.type : result.error.type));
    if (results.length > 0 || all.length === 0) count++;
    for (const result of results) {
      if (result.ok) continue;
      const { error } = result;
      const key = `${error.type}@${error.version} ${causeOf(error)}`;
      const group = groups.get(key) ?? { error, first: position, failed: 0 };
      group.failed++;
      groups.set(key, group);
    }
  }
  const findings = [...groups.values()].map(
    ({ error, first, failed }): CheckFinding => ({
      severity: "error",
      kind: "traffic",
      type: error.type,
      version: error.version,
      message: `${counted(failed, "recorded message")} failed, first in record ${first}: ${error.message}`,
      error,
      remedy: error.remedy,
    }),
  );
  if (count === 0) findings.push({ severity: "warning", kind: "traffic", message: "There were no recorded messages" });
  return { count, findings };
}
