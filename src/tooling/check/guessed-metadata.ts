import type { Fault } from "../../base/fault.ts";
import { withMetadata } from "../../core/expressions/metadata.ts";
import { overlaps, parsePointer } from "../../core/json/pointer.ts";
import type { Message } from "../../core/messages/message.ts";
import type { Step } from "../../core/migrations/step.ts";
import type { RegisteredType } from "../../core/registry/registry.ts";

/** The headers and properties that a step's expressions read, as `headers.NAME`. No schema describes them. */
export function metadataReadBy({ effects: { expressions = [] } }: Step): string[] {
  const flows = expressions
    .flatMap((each) => each.flows)
    .filter(({ from }) => from[0] === "headers" || from[0] === "properties");
  return [...new Set(flows.map(({ from }) => from.slice(0, 2).join(".")))];
}

function readingSteps({ versions }: RegisteredType): Step[] {
  return versions.flatMap(({ migration }) => migration?.up ?? []).filter((step) => metadataReadBy(step).length > 0);
}

/** For generated messages, so that such a step does not fail them all before the later steps are tried. */
export function guessedMetadata(type: RegisteredType): Pick<Message, "headers" | "properties"> {
  const read = readingSteps(type).flatMap(metadataReadBy);
  const named = (prefix: string): [string, string | number][] =>
    read
      .filter((each) => each.startsWith(prefix))
      .map((each) => [each.slice(prefix.length), /^properties\.(?:timestamp|priority)$/.test(each) ? 1 : "1"]);
  const properties = Object.fromEntries(named("properties.").filter(([name]) => name !== "type"));
  return {
    headers: Object.fromEntries(named("headers.")),
    properties: { ...properties, contentType: "application/json" },
  };
}

export function withGuessedMetadata<T>(type: RegisteredType, work: () => T): T {
  const { headers, properties } = guessedMetadata(type);
  const message = { body: Buffer.alloc(0), headers, properties };
  return withMetadata(
    { payload: { message }, headers, type, messageId: properties.messageId, correlationId: properties.correlationId },
    work,
  );
}

/** Whether the fault may be the guess's. */
export function restsOnGuess({ code, message, path }: Fault, type: RegisteredType): boolean {
  return readingSteps(type).some(
    ({ label, effects }) =>
      message.startsWith(label) ||
      (code === "MIGRATED_INVALID" &&
        effects.derives &&
        overlaps(parsePointer(effects.path ?? ""), parsePointer(path))),
  );
}
