import { type Fault, messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import type { WorkerConfig } from "../config/config.ts";
import type { FailureRecorder } from "../failures/recorder.ts";
import type { FailedAttempt } from "../failures/reprocessor.ts";
import type { Store } from "../io/stores/store.ts";
import { mergedSource } from "../io/transports/merged-source.ts";
import { suspendable } from "../io/transports/suspendable.ts";
import type { Delivery, Source } from "../io/transports/transport.ts";
import type { Obstacle } from "../ops/setup.ts";
import type { ConfiguredDestination } from "../planning/destinations.ts";
import type { Processor } from "../runtime/processor.ts";
import { CrashWatch } from "./crash-watch.ts";
import { DeliveryScheduler } from "./delivery-scheduler.ts";
import { StallWatch, troubleOf } from "./readiness.ts";

const AVAILABILITY_CHECK_MS = 200;
const REMINDER_MS = 60_000;

export interface ConsumerSetup {
  sources: readonly Source[];
  destinations: readonly ConfiguredDestination[];
  processor: Pick<Processor, "dispatcher" | "handlers" | "ordering">;
  recorder: FailureRecorder;
  store: Store;
  config: Pick<WorkerConfig, "crashLimit" | "stallTimeoutMs" | "maxBytesInFlight" | "handlerTimeoutMs">;
  log: Log;
  /** Called once the store has the failure. */
  onFailure(failed: FailedAttempt): void;
}

/** Feeds the sources to the dispatcher. A message is acknowledged only once it is delivered or its failure is stored. */
export class SourceConsumer {
  readonly #setup: ConsumerSetup;
  readonly #source: Source;
  readonly #watch: CrashWatch;
  readonly #scheduler: DeliveryScheduler;
  readonly #stallWatch: StallWatch;
  #state: "new" | "consuming" | "paused" | "halted" = "new";
  #availabilityCheck: NodeJS.Timeout | undefined;
  #isSuspended = false;
  #acknowledged = 0;
  #stall: Obstacle | undefined;
  #refusal: Obstacle | undefined;
  #warning: { reason: string; at: number } | undefined;

  constructor(setup: ConsumerSetup) {
    const { config, store, destinations } = setup;
    const sources = setup.sources.map(suspendable);
    const source = sources.length === 1 ? (sources[0] as Source) : mergedSource(sources);
    this.#setup = setup;
    this.#source = source;
    this.#watch = new CrashWatch(store.state, source.address, config.crashLimit);
    this.#stallWatch = new StallWatch(destinations, config.stallTimeoutMs);
    this.#scheduler = new DeliveryScheduler({
      source,
      watch: this.#watch,
      maxBytes: config.maxBytesInFlight,
      work: (delivery, fault) => this.#work(delivery, fault),
      isObstructed: () => this.#outage() !== undefined,
    });
  }

  get inFlight(): number {
    return this.#scheduler.inFlight;
  }

  async start(): Promise<void> {
    const [source, { config }] = [this.#source, this.#setup];
    await this.#scheduler.prepare();
    if (this.#state !== "new") return;
    await source.start((delivery) => this.#scheduler.admit(delivery), { maxBytes: config.maxBytesInFlight });
    if (this.#state !== "new") return;
    this.#state = "consuming";
    this.#availabilityCheck = setInterval(() => this.#followAvailability(), AVAILABILITY_CHECK_MS);
  }

  /** For a pause of the fleet. It may precede `start`. All that was fetched goes on, so that no broker times it out. */
  async suspend(isSuspended: boolean): Promise<void> {
    if (this.#state === "halted") return;
    this.#isSuspended = isSuspended;
    await this.#source.suspend?.(isSuspended).catch((error: unknown) => {
      // A start that was put off has failed, which waiting cannot fix.
      if (!isSuspended) this.#refusal = { reason: "the source is unavailable", cause: messageOf(error) };
      throw error;
    });
  }

  /** Takes no more messages. Those in flight go on. */
  async halt(): Promise<void> {
    this.#state = "halted";
    clearInterval(this.#availabilityCheck);
    this.#scheduler.halt();
    await Promise.all([this.#source.pause(), this.#watch.close()]);
  }

  /** Why messages are not getting through, if they are not. */
  obstacle(): Obstacle | undefined {
    const { sources, processor } = this.#setup;
    if (this.#refusal) return this.#refusal;
    const down = sources.filter(({ available }) => !available);
    if (down.length > 0) return { reason: "the source is unavailable", cause: down.map(troubleOf).join("; ") };
    return this.#outage() ?? this.#storeOutage(this.#scheduler.trouble ?? processor.ordering?.trouble) ?? this.#stall;
  }

  async #work(delivery: Delivery, fault: Fault | undefined): Promise<void> {
    const { processor, log } = this.#setup;
    const store = (failed: FailedAttempt): Promise<void> => this.#store(failed, delivery);
    try {
      const settling = fault
        ? processor.dispatcher.setAside(delivery, fault, store)
        : processor.dispatcher.receive(delivery, store);
      if ((await settling) === "redeliver") return;
      if (!delivery.isRevoked) this.#acknowledged++;
      delivery.ack();
    } catch (error) {
      const level = this.#state === "halted" ? "debug" : "error";
      log[level]({ reason: messageOf(error) }, "left a message unacknowledged; the source will deliver it again");
    }
  }

  async #store(failed: FailedAttempt, delivery: Delivery): Promise<void> {
    const { recorder, onFailure } = this.#setup;
    await recorder.record(failed, delivery.message.source ?? this.#source.address);
    delivery.tell?.(failed.fault);
    if (!failed.isCutShort) onFailure(failed);
  }

  /** What makes it pointless to take more messages. */
  #outage(): Obstacle | undefined {
    const { destinations, recorder } = this.#setup;
    const down = destinations.filter(({ endpoint }) => !endpoint.available);
    if (down.length === 0) return this.#storeOutage(recorder.trouble);
    return {
      reason: "a destination is unavailable",
      cause: down.map(({ endpoint }) => troubleOf(endpoint)).join("; "),
    };
  }

  #storeOutage(trouble: string | undefined): Obstacle | undefined {
    if (trouble === undefined) return undefined;
    const { store } = this.#setup;
    return { reason: "the store is unavailable", cause: `${store.address}: ${store.trouble ?? trouble}` };
  }

  #followAvailability(): void {
    const [source, { log, config, processor }] = [this.#source, this.#setup];
    const graceMs = processor.handlers.isBusy ? config.handlerTimeoutMs : 0;
    this.#stall = this.#stallWatch.check({ inFlight: this.inFlight, acknowledged: this.#acknowledged, graceMs });
    this.#warn(this.obstacle());
    const isOut = this.#outage() !== undefined;
    // A worker may be killed during a long outage, and the message that waits it out is not to blame.
    if (isOut) this.#watch.endIsolatedRun().catch(() => {});
    const wanted = isOut ? "paused" : "consuming";
    if (this.#state === wanted) return;
    this.#state = wanted;
    const change = isOut ? source.pause() : source.resume();
    change.catch((error: unknown) =>
      log.error({ reason: messageOf(error) }, `the source could not be ${isOut ? "paused" : "resumed"}`),
    );
  }

  #warn(obstacle: Obstacle | undefined): void {
    const { log } = this.#setup;
    const [last, now] = [this.#warning, performance.now()];
    if (obstacle?.reason === last?.reason && (!last || now - last.at < REMINDER_MS)) return;
    this.#warning = obstacle && { reason: obstacle.reason, at: now };
    if (obstacle) log.warn({ cause: obstacle.cause }, `paused: ${obstacle.reason}`);
    else log.info({}, this.#isSuspended ? "ready again, but the fleet is paused" : "resumed");
  }
}
