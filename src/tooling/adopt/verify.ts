import { isDeepStrictEqual } from "node:util";
import type { Fault } from "../../base/fault.ts";
import { SILENT_LOG } from "../../base/log.ts";
import type { WorkerConfig } from "../../config/config.ts";
import type { Message } from "../../core/messages/message.ts";
import type { Registry } from "../../core/registry/registry.ts";
import { createDestinations } from "../../planning/destinations.ts";
import { FORWARDED } from "../../planning/forwarding.ts";
import { Planner } from "../../planning/planner.ts";

/** What a worker would do with a sampled message, or with one item of a batch. */
export type Verdict = { sampled: Message; item: Message } & (
  | { outcome: "validated" }
  | { outcome: "changed" }
  /** With the reason why it has no type, or why it fails. */
  | { outcome: "forwarded" | "failed"; fault: Fault }
);

/** Plans each message as the worker does, and compares what would be published with it. */
export function verify(messages: readonly Message[], registry: Registry, config: WorkerConfig): Verdict[] {
  const planner = new Planner(registry, { config, destinations: createDestinations(config, SILENT_LOG), handlers: {} });
  return messages.flatMap((sampled) => {
    const read = planner.pipeline.read(sampled);
    return planner.plan(sampled).map((plan, index): Verdict => {
      const subject = { sampled, item: plan.message };
      if (!plan.ok) return { ...subject, outcome: "failed", fault: plan.fault };
      if (!plan.outputs.every(({ message }) => isSame(message, plan.message)))
        return { ...subject, outcome: "changed" };
      const item = read[index];
      const isForwarded = plan.source.type.name === FORWARDED && item?.ok === false;
      return isForwarded
        ? { ...subject, outcome: "forwarded", fault: item.fault }
        : { ...subject, outcome: "validated" };
    });
  });
}

function isSame(a: Message, b: Message): boolean {
  return a.body.equals(b.body) && isDeepStrictEqual([a.properties, a.headers], [b.properties, b.headers]);
}
