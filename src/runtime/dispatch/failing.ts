import type { FailedAttempt } from "../../failures/reprocessor.ts";
import type { Delivery } from "../../io/transports/transport.ts";
import { FORWARDED } from "../../planning/forwarding.ts";
import { type MarkingRegistries, maskedFault } from "../../planning/masking.ts";
import type { OwedHandlers } from "./owed-handlers.ts";
import type { DispatchObserver, DispatchResult, Stage, Task } from "./stage.ts";

/** Ends a task that could not be planned. Every later stage has a plan. */
export const stopRejected: Stage = (task, next) => {
  const { item, progress } = task;
  return item.ok ? next(task) : Promise.resolve({ message: item.message, fault: item.fault, progress });
};

/**
 * Masks what the later stages report as failed, and adds what a retry will need. The failure of a message from the
 * source is stored here, before its ordering key is free again; that of a stored one goes back to whoever retried it.
 */
export function keepFailures(
  registry: MarkingRegistries,
  owedHandlers: OwedHandlers,
  observers: readonly DispatchObserver[],
): Stage {
  const complete = (
    { item, origin, progress, orderKey, isHeldUp, isWhole }: Task,
    failed: FailedAttempt,
  ): FailedAttempt => {
    let fault = maskedFault(registry, item, failed.fault);
    if (item.ok && !isHeldUp && origin.from === "source" && !failed.isCutShort) {
      for (const observer of observers) observer.failed?.(item, fault);
      // Retries use the active release, which may well deliver what a candidate could not.
      if (item.release !== registry.active.release) fault = { ...fault, retryable: true };
    }
    const owedHandler = owedHandlers.owedTo(failed.fault.type) ?? progress.owedHandler;
    // A forwarded message is not read, so its id may yet be found in its body once its type is known.
    const messageId = item.ok && item.source.type.name !== FORWARDED ? item.messageId : progress.messageId;
    const isItem = origin.isBatch && !isWhole;
    return {
      ...failed,
      fault,
      progress: { ...failed.progress, messageId, owedHandler },
      orderKey,
      indexing: origin.from === "source" || isItem ? registry.active.searchKeys.ofPlanned(item) : undefined,
      isItem,
      release: registry.active.release,
    };
  };
  return (task, next) =>
    next(task).then((result): DispatchResult | Promise<DispatchResult> => {
      if (typeof result !== "object") return result;
      const [{ origin }, failed] = [task, complete(task, result)];
      if (origin.from === "store") return failed;
      return staysWithSource(failed, origin.delivery) ? "redeliver" : origin.store(failed).then(() => failed);
    });
}

/**
 * A message that was cut short is stored only if delivering it again would repeat something, or change a key's order.
 * One with a key is not stored once it is revoked: its next consumer may deliver it, and the copy would block the line.
 */
function staysWithSource({ isCutShort, isItem, orderKey, progress }: FailedAttempt, delivery: Delivery): boolean {
  if (delivery.isRevoked && (isCutShort || orderKey !== undefined)) return true;
  if (!isCutShort) return false;
  const hasGotSomewhere = progress.handled || progress.confirmed.length > 0;
  return !(hasGotSomewhere || isItem || orderKey !== undefined || delivery.holdsBackLater);
}
