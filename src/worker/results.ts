import type { Fault } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import type { FailedAttempt } from "../failures/reprocessor.ts";
import type { Meter } from "../fleet/meter.ts";
import { type MarkingRegistries, maskedBeside, maskedId } from "../planning/masking.ts";
import type { Plan } from "../planning/plan.ts";
import type { DispatchObserver, Origin } from "../runtime/dispatch/stage.ts";
import type { Listeners } from "./events.ts";
import { createFailureLog } from "./failure-log.ts";

/** Tells the meter, the log and the program's listeners what became of each message. */
export class ResultReporter implements DispatchObserver {
  readonly #registry: MarkingRegistries;
  readonly #meter: Meter;
  readonly #listeners: Listeners;
  readonly #log: Log;
  readonly #logFailure: (fault: Fault) => void;

  constructor(registry: MarkingRegistries, meter: Meter, listeners: Listeners, log: Log) {
    this.#registry = registry;
    this.#meter = meter;
    this.#listeners = listeners;
    this.#log = log;
    this.#logFailure = createFailureLog(log);
  }

  delivered(plan: Plan, origin: Origin): void {
    const { source, messageId, message } = plan;
    const receivedAt = origin.from === "source" ? origin.receivedAt : undefined;
    const masked = (name: string): string => maskedId(this.#registry, plan, name);
    const isDiscarded = plan.dropped === "discarded";
    if (plan.dropped)
      this.#meter.countDiscard(source, isDiscarded && origin.from === "source" ? message : undefined, masked);
    for (let row = plan.skippedRows ?? 0; row > 0; row--) this.#meter.countDiscard(source, undefined, masked);
    if (!isDiscarded) this.#meter.countDelivery(source, message, receivedAt, masked);
    if (!this.#listeners.has("delivered")) return;
    const outputs = plan.outputs.map((output) => output.message);
    const event = { type: source.type.name, fromVersion: source.version, messageId, message, outputs };
    this.#listeners.emit("delivered", event, this.#log);
  }

  /** For a message from the source, once the store has it. */
  stored(failed: FailedAttempt): void {
    const { fault, message } = failed;
    const registry = this.#registry;
    this.#meter.countFailure(fault, message, registry.active.registry, (name) => maskedBeside(registry, failed, name));
    this.#logFailure(fault);
    this.#listeners.emit("failed", { error: fault, message }, this.#log);
  }
}
