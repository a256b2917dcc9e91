import type { MessageProperties } from "../../core/messages/message.ts";
import type { Plan } from "../../planning/plan.ts";
import { faultSubject, owedOutputs } from "./publish.ts";
import type { Stage } from "./stage.ts";

/**
 * A message that keeps its form keeps what is left of its time to live. One whose time ran out in the store is not
 * sent, since the broker would drop it unseen. A person who replays it gives it its whole time again.
 */
export const shortenExpiry: Stage = (task, next) => {
  const { origin, progress } = task;
  const plan = task.item as Plan;
  const { properties } = plan.message;
  if (properties.expiration === undefined || progress.isRequested) return next(task);
  const outputs = owedOutputs(plan, progress).filter(({ message }) => message.original);
  const now = Date.now();
  const takenAt =
    origin.from === "source" ? now - (performance.now() - origin.receivedAt) : (origin.firstFailedAt ?? now);
  const left = Math.floor(deadlineOf(properties, takenAt) - now);
  if (outputs.length === 0 || !(Number(properties.expiration) > 0)) return next(task);
  if (left <= 0 && origin.from === "store") {
    const fault = {
      code: "PUBLISH_FAILED",
      message: `Its time to live of ${properties.expiration} ms ran out while it was stored`,
      ...faultSubject(plan),
      remedy: "Archive it, or replay it to send it with its whole time to live again.",
    } as const;
    return Promise.resolve({ message: plan.message, fault, progress });
  }
  const expiration = String(Math.min(Number(properties.expiration), Math.max(1, left)));
  for (const output of outputs)
    output.message = { ...output.message, properties: { ...output.message.properties, expiration } };
  return next(task);
};

/** Only `timestamp` tells how long it waited in the source queue, and only if that fits its having been delivered alive. */
function deadlineOf({ expiration, timestamp }: Readonly<MessageProperties>, takenAt: number): number {
  const ttl = Number(expiration);
  const sentAtLatest = ((timestamp ?? Number.NaN) + 1) * 1000;
  return (sentAtLatest < takenAt && sentAtLatest + ttl > takenAt ? sentAtLatest : takenAt) + ttl;
}
