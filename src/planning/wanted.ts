import { FaultError } from "../base/fault.ts";
import { EvaluationError } from "../core/expressions/evaluation.ts";
import { withMetadata } from "../core/expressions/metadata.ts";
import type { JsonValue } from "../core/json/value.ts";
import type { Identified } from "../core/pipeline/identify.ts";
import type { ConfiguredDestination } from "./destinations.ts";

/** Whether the destination's `when` holds for the data as it would get it. Throws a FaultError. */
export function isWanted(
  { config: { when }, label }: ConfiguredDestination,
  data: JsonValue,
  sent: Identified,
): boolean {
  try {
    return !when || withMetadata(sent, () => when.evaluate(data, { value: data, parent: undefined })) === true;
  } catch (thrown) {
    if (!(thrown instanceof EvaluationError)) throw thrown;
    throw new FaultError("PUBLISH_FAILED", `The "when" of ${label} has no answer: ${thrown.text} ${thrown.reason}`, {
      remedy: `If it is not meant for this type, give the destination "types". ${thrown.remedy ?? ""}`.trim(),
    });
  }
}
