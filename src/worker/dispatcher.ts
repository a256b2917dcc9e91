import type { Progress, Reprocessor, Setback } from "../failures/reprocessor.ts";
import { type Fault, messageOf } from "../fault.ts";
import type { Message } from "../messages/message.ts";
import type { Rejected } from "../pipeline/pipeline.ts";
import { DestinationClosed, PublishRefused } from "../transports/transport.ts";
import type { HandlerRunner } from "./handlers.ts";
import type { Plan, Planning } from "./planner.ts";

export const NO_PROGRESS: Progress = Object.freeze({ confirmed: [], handled: false });

/** Carries plans out. Handlers overlap, yet messages are published in the order they came in. */
export class Dispatcher implements Reprocessor {
  /** May be replaced at any time; each message is planned wholly by one. */
  planning: Planning;
  /** Told of each plan that every destination has confirmed. */
  readonly deliveryListeners: ((plan: Plan) => void)[] = [];
  readonly #handlers: HandlerRunner;
  #lastInLine: Promise<unknown> | undefined;
  #inLine = 0;

  constructor(planning: Planning, handlers: HandlerRunner) {
    this.planning = planning;
    this.#handlers = handlers;
  }

  async attempt(message: Message, progress: Progress): Promise<Setback[]> {
    const items = this.planning.plan(message, progress.messageId);
    const [only] = items;
    if (only && items.length === 1) {
      const setback = await this.#carryOut(only, progress);
      return setback ? [setback] : [];
    }
    const setbacks = await Promise.all(items.map((item) => this.#carryOut(item, NO_PROGRESS)));
    return setbacks.filter((setback) => setback !== undefined);
  }

  rehearse(message: Message): Fault[] {
    return this.planning.plan(message).flatMap((item) => (item.ok ? [] : item.fault));
  }

  #carryOut(item: Plan | Rejected, progress: Progress): Setback | Promise<Setback | undefined> {
    if (!item.ok) return { message: item.message, fault: item.fault, progress };
    const call = progress.handled ? undefined : item.call;
    if (!call && this.#inLine === 0) return this.#publish(item, progress);

    this.#inLine++;
    const turn = Promise.all([call && this.#handlers.run(call), this.#lastInLine]).then(([fault]) => {
      this.#inLine--;
      const outcome = fault
        ? { message: item.message, fault, progress: { ...progress, messageId: item.messageId } }
        : this.#publish(item, call ? { ...progress, handled: true } : progress);
      // Wrapped, so that the next in line waits for this publish to start and not for its confirm.
      return { outcome };
    });
    this.#lastInLine = turn;
    return turn.then(({ outcome }) => outcome);
  }

  async #publish(plan: Plan, progress: Progress): Promise<Setback | undefined> {
    const parcels =
      progress.confirmed.length === 0
        ? plan.parcels
        : plan.parcels.filter(({ outlet }) => !progress.confirmed.includes(outlet.id));
    const results = await Promise.allSettled(
      parcels.map(({ outlet, message, route }) => outlet.destination.publish(message, route)),
    );
    const refusals = results.flatMap((result, index) =>
      result.status === "rejected" ? { error: result.reason as unknown, id: parcels[index]?.outlet.id } : [],
    );
    if (refusals.length === 0) {
      for (const listener of this.deliveryListeners) listener(plan);
      return undefined;
    }
    for (const { error } of refusals) if (error instanceof DestinationClosed) throw error;
    const confirmed = parcels
      .filter((_parcel, index) => results[index]?.status === "fulfilled")
      .map(({ outlet }) => outlet.id);
    return {
      message: plan.message,
      fault: {
        code: "PUBLISH_FAILED",
        message: refusals.map(({ id, error }) => `${id} refused the message: ${messageOf(error)}`).join("; "),
        type: plan.source.type.name,
        version: plan.source.version,
        path: "",
        retryable: refusals.some(({ error }) => !(error instanceof PublishRefused) || error.retryable),
      },
      progress: {
        confirmed: [...progress.confirmed, ...confirmed],
        handled: progress.handled,
        messageId: plan.messageId,
      },
    };
  }
}
