import type { Fault } from "../../base/fault.ts";
import type { Message } from "../../core/messages/message.ts";
import { isEmitted } from "../../core/pipeline/diversion.ts";
import type { Rejected } from "../../core/pipeline/pipeline.ts";
import {
  type AttemptOptions,
  type FailedAttempt,
  NO_PROGRESS,
  type Progress,
  type Reprocessor,
} from "../../failures/reprocessor.ts";
import type { Delivery } from "../../io/transports/transport.ts";
import { type MarkingRegistries, maskedFault, widenMask } from "../../planning/masking.ts";
import type { Plan } from "../../planning/plan.ts";
import type { Planner } from "../../planning/planner.ts";
import type { Terms } from "../../planning/search-keys.ts";
import type { Deduplication } from "./deduplication.ts";
import { shortenExpiry } from "./expiry.ts";
import { keepFailures, stopRejected } from "./failing.ts";
import type { HandlerRunner } from "./handler-runner.ts";
import { followFirst, progressOfMade } from "./made-messages.ts";
import { type Ordering, stopHeldUp } from "./ordering.ts";
import type { OwedHandlers } from "./owed-handlers.ts";
import { publisher } from "./publish.ts";
import { PublishOrder } from "./publish-order.ts";
import {
  chain,
  type DispatchObserver,
  type DispatchResult,
  type Next,
  type Origin,
  type Started,
  type Task,
} from "./stage.ts";
import type { Tracing } from "./tracing.ts";

type StoreFailure = (failed: FailedAttempt) => Promise<void>;

const FIRST_TRY: Progress = Object.freeze({ ...NO_PROGRESS, item: "" });
const FIRST_TRY_WITH_ASSIGNED_ID: Progress = Object.freeze({ ...FIRST_TRY, hasAssignedId: true });

export interface DispatcherSetup {
  /** The active planner may be replaced at any time; each message is planned wholly by one. */
  registry: MarkingRegistries;
  /** Plans messages from the source, which alone take part in a rollout. */
  livePlanner: Pick<Planner, "plan">;
  ordering: Ordering | undefined;
  deduplication: Deduplication | undefined;
  tracing: Tracing | undefined;
  owedHandlers: OwedHandlers;
  handlers: HandlerRunner;
  observers: readonly DispatchObserver[];
  /** The address of the source of a message that names none. */
  firstSource: string;
  /** Whether any output may keep the form, and so the time to live, that it came with. */
  keepsExpiry: boolean;
}

/** Plans each message, and passes its items through the stages to their destinations. */
export class Dispatcher implements Reprocessor {
  readonly #setup: DispatcherSetup;
  readonly #run: Next;
  readonly #liveOrder = new PublishOrder();
  readonly #storedOrder = new PublishOrder();

  constructor(setup: DispatcherSetup) {
    const { registry, ordering, deduplication, tracing, owedHandlers, handlers, observers } = setup;
    this.#setup = setup;
    this.#run = chain(
      [
        ordering?.takeTurn,
        followFirst,
        keepFailures(registry, owedHandlers, observers),
        deduplication?.dropTwins,
        ordering && stopHeldUp,
        tracing?.inSpan,
        stopRejected,
        owedHandlers.stopUnhandled,
        handlers.callHandler,
        setup.keepsExpiry ? shortenExpiry : undefined,
      ],
      publisher(tracing, observers),
    );
  }

  /** The message may be acknowledged unless this resolves with "redeliver": each item is then delivered or stored. */
  receive(delivery: Delivery, store: StoreFailure): Promise<DispatchResult> {
    const receivedAt = performance.now();
    const items = this.#setup.livePlanner.plan(delivery.message);
    const isBatch = items.length !== 1;
    const origin: Origin = {
      from: "source",
      source: this.#sourceOf(delivery.message),
      isBatch,
      publishOrder: this.#liveOrder,
      delivery,
      receivedAt,
      store,
    };
    const progress = delivery.message.hasAssignedId ? FIRST_TRY_WITH_ASSIGNED_ID : FIRST_TRY;
    if (!isBatch) return this.#start(items[0] as Plan | Rejected, origin, progress);
    return this.#startAll(items, origin, progress).then((results) => results.find((each) => each === "redeliver"));
  }

  /** Stores a message from the source without reading its body, so only a key in its headers or properties counts. */
  async setAside({ message }: Delivery, fault: Fault, store: StoreFailure): Promise<undefined> {
    const { ordering, owedHandlers } = this.#setup;
    const orderKey = ordering?.keyOf({ ok: false, message, fault });
    const progress = { ...NO_PROGRESS, owedHandler: owedHandlers.owedTo(fault.type) };
    const indexing = this.termsOf(message, false);
    const keep = (): Promise<void> => store({ message, fault, progress, indexing, orderKey });
    await (ordering && orderKey !== undefined ? ordering.inTurn(this.#sourceOf(message), orderKey, keep) : keep());
  }

  async attempt(
    message: Message,
    progress: Progress,
    { orderKey, keepsOrder, firstFailedAt, mask }: AttemptOptions,
  ): Promise<FailedAttempt[] | "duplicate"> {
    const { registry } = this.#setup;
    const items = registry.active.plan(message, progress.messageId);
    if (mask) for (const item of items) widenMask(registry, item, mask);
    const publishOrder = keepsOrder ? this.#storedOrder : new PublishOrder();
    const results = await this.#startAll(
      items,
      {
        from: "store",
        source: this.#sourceOf(message),
        isBatch: items.length !== 1,
        publishOrder,
        orderKey,
        isEmitted: isEmitted(message),
        firstFailedAt,
      },
      progress,
    );
    const isDuplicate = results.length > 0 && results.every((result) => result === "duplicate");
    return isDuplicate ? "duplicate" : results.filter((result) => typeof result === "object");
  }

  dryRun(
    message: Message,
    progress?: Progress,
    registry: MarkingRegistries = this.#setup.registry,
  ): (Fault | undefined)[] {
    const { owedHandlers } = this.#setup;
    return registry.active
      .plan(message)
      .map((item) =>
        item.ok ? progress && owedHandlers.faultOf(item, progress) : maskedFault(registry, item, item.fault),
      );
  }

  orderKeyOf(message: Message): string | undefined {
    const { ordering, registry } = this.#setup;
    if (isEmitted(message)) return undefined;
    const keys = new Set(ordering && registry.active.plan(message).flatMap((item) => ordering.keyOf(item) ?? []));
    return keys.size === 1 ? [...keys][0] : undefined;
  }

  termsOf(message: Message, mayDecode: boolean, outputId?: string): Terms {
    const { searchKeys, pipeline } = this.#setup.registry.active;
    return searchKeys.ofStored(message, mayDecode ? pipeline.examine(message) : [], outputId);
  }

  get indexScheme(): string {
    return this.#setup.registry.active.searchKeys.scheme;
  }

  #sourceOf({ source }: Message): string {
    return source ?? this.#setup.firstSource;
  }

  #start(item: Plan | Rejected, origin: Origin, progress: Progress): Promise<DispatchResult> {
    return this.#run({ item, origin, progress, orderKey: undefined, isHeldUp: false });
  }

  #startAll(items: readonly (Plan | Rejected)[], origin: Origin, progress: Progress): Promise<DispatchResult[]> {
    const isWhole = items.filter((item) => !(item.ok && item.madeOf)).length === 1;
    const started = new Map<unknown, Started>();
    let index = 0;
    const results = items.map((item) => {
      const first = item.ok ? started.get(item.madeOf) : undefined;
      const own = first ? progressOfMade(first) : isWhole ? progress : progressOfItem(progress, index++);
      const task: Task = {
        item,
        origin,
        progress: own,
        orderKey: undefined,
        isHeldUp: false,
        first,
        isWhole: isWhole && !first,
      };
      const result = this.#run(task);
      if (item.ok && item.emitted) started.set(item, { task, result });
      return result;
    });
    return Promise.all(results);
  }
}

/** An item starts with no progress, and inherits how its batch came. */
function progressOfItem({ item, ...batch }: Progress, index: number): Progress {
  const number = item === undefined ? item : `${item}${item && "."}${index + 1}`;
  return { ...batch, ...NO_PROGRESS, messageId: undefined, item: number };
}
