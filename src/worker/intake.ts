import type { FailureRecorder } from "../failures/recorder.ts";
import { NO_PROGRESS, type Setback } from "../failures/reprocessor.ts";
import { type Fault, messageOf } from "../fault.ts";
import type { Delivery, Source } from "../transports/transport.ts";
import { Admission } from "./admission.ts";
import { CrashWatch } from "./crash-watch.ts";
import type { Workbench } from "./workbench.ts";

const AVAILABILITY_CHECK_MS = 200;

/** Feeds a source to the dispatcher. A message is acknowledged only once it is delivered or its failure is stored. */
export class Intake {
  /** Told of each failure once the store has it. */
  readonly failureListeners: ((setback: Setback) => void)[] = [];
  readonly source: Source;
  readonly #workbench: Workbench;
  readonly #recorder: FailureRecorder;
  readonly #watch: CrashWatch;
  readonly #admission: Admission;
  #state: "new" | "consuming" | "paused" | "halted" = "new";
  #availabilityCheck: NodeJS.Timeout | undefined;

  constructor(source: Source, workbench: Workbench, recorder: FailureRecorder) {
    this.source = source;
    this.#workbench = workbench;
    this.#recorder = recorder;
    const { config, store, log } = workbench;
    this.#watch = new CrashWatch(store.state, source.address, config.crashLimit);
    this.#admission = new Admission({
      source,
      watch: this.#watch,
      log,
      maxBytes: config.maxBytesInFlight,
      work: (delivery, fault) => this.#work(delivery, fault),
      isObstructed: () => this.obstacle() !== undefined,
    });
  }

  get inFlight(): number {
    return this.#admission.inFlight;
  }

  async start(): Promise<void> {
    await this.#admission.prepare();
    if (this.#state !== "new") return;
    const limits = { maxBytes: this.#workbench.config.maxBytesInFlight };
    await this.source.start((delivery) => this.#admission.admit(delivery), limits);
    if (this.#state !== "new") return;
    this.#state = "consuming";
    this.#availabilityCheck = setInterval(() => this.#followAvailability(), AVAILABILITY_CHECK_MS);
  }

  /** Takes no more messages. Those in flight go on. */
  async halt(): Promise<void> {
    this.#state = "halted";
    clearInterval(this.#availabilityCheck);
    this.#admission.halt();
    await Promise.all([this.source.pause(), this.#watch.close()]);
  }

  async #work(delivery: Delivery, fault: Fault | undefined): Promise<void> {
    const { message } = delivery;
    try {
      const setbacks = fault
        ? [{ message, fault, progress: NO_PROGRESS }]
        : await this.#workbench.dispatcher.receive(message);
      if (setbacks.length > 0) await Promise.all(setbacks.map((setback) => this.#store(setback)));
      delivery.ack();
    } catch (error) {
      const level = this.#state === "halted" ? "debug" : "error";
      this.#workbench.log[level](
        { reason: messageOf(error) },
        "left a message unacknowledged; the source will deliver it again",
      );
    }
  }

  async #store(setback: Setback): Promise<void> {
    await this.#recorder.record(setback, this.source.address);
    for (const listener of this.failureListeners) listener(setback);
  }

  /** Why messages would have to wait, if they would. */
  obstacle(): string | undefined {
    if (!this.#workbench.canPublish()) return "a destination is unavailable";
    return this.#recorder.available ? undefined : "the store is unavailable";
  }

  #followAvailability(): void {
    const { log } = this.#workbench;
    const obstacle = this.obstacle();
    // A worker may be killed during a long outage, and the message that waits it out is not to blame.
    if (obstacle) this.#watch.endTrial().catch(() => {});
    const wanted = obstacle ? "paused" : "consuming";
    if (this.#state === wanted) return;
    this.#state = wanted;
    if (obstacle) log.warn({}, `paused: ${obstacle}`);
    else log.info({}, "resumed");
    const change = obstacle ? this.source.pause() : this.source.resume();
    change.catch((error: unknown) =>
      log.error({ reason: messageOf(error) }, `the source could not be ${obstacle ? "paused" : "resumed"}`),
    );
  }
}
