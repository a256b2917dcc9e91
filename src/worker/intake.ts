import type { FailureRecorder } from "../failures/recorder.ts";
import type { Setback } from "../failures/reprocessor.ts";
import { messageOf } from "../fault.ts";
import type { Delivery, Source } from "../transports/transport.ts";
import { NO_PROGRESS } from "./dispatcher.ts";
import type { Workbench } from "./workbench.ts";

const AVAILABILITY_CHECK_MS = 200;

/** Feeds a source to the dispatcher. A message is acknowledged only once it is delivered or its failure is stored. */
export class Intake {
  /** Told of each failure once the store has it. */
  readonly failureListeners: ((setback: Setback) => void)[] = [];
  readonly source: Source;
  readonly #workbench: Workbench;
  readonly #recorder: FailureRecorder;
  #inFlight = 0;
  #state: "new" | "consuming" | "paused" | "halted" = "new";
  #availabilityCheck: NodeJS.Timeout | undefined;

  constructor(source: Source, workbench: Workbench, recorder: FailureRecorder) {
    this.source = source;
    this.#workbench = workbench;
    this.#recorder = recorder;
  }

  get inFlight(): number {
    return this.#inFlight;
  }

  async start(): Promise<void> {
    await this.source.start((delivery) => void this.#receive(delivery));
    if (this.#state !== "new") return;
    this.#state = "consuming";
    this.#availabilityCheck = setInterval(() => this.#followAvailability(), AVAILABILITY_CHECK_MS);
  }

  /** Takes no more messages. Those in flight go on. */
  async halt(): Promise<void> {
    this.#state = "halted";
    clearInterval(this.#availabilityCheck);
    await this.source.pause();
  }

  async #receive(delivery: Delivery): Promise<void> {
    this.#inFlight++;
    try {
      const setbacks = await this.#workbench.dispatcher.attempt(delivery.message, NO_PROGRESS);
      if (setbacks.length > 0) await Promise.all(setbacks.map((setback) => this.#store(setback)));
      delivery.ack();
    } catch (error) {
      const level = this.#state === "halted" ? "debug" : "error";
      this.#workbench.log[level](
        { reason: messageOf(error) },
        "left a message unacknowledged; the source will deliver it again",
      );
    } finally {
      this.#inFlight--;
    }
  }

  async #store(setback: Setback): Promise<void> {
    await this.#recorder.record(setback, this.source.address);
    for (const listener of this.failureListeners) listener(setback);
  }

  #followAvailability(): void {
    const { log } = this.#workbench;
    const obstacle = !this.#workbench.canPublish()
      ? "a destination"
      : !this.#recorder.available
        ? "the store"
        : undefined;
    const wanted = obstacle ? "paused" : "consuming";
    if (this.#state === wanted) return;
    this.#state = wanted;
    if (obstacle) log.warn({}, `paused: ${obstacle} is unavailable`);
    else log.info({}, "resumed");
    const change = obstacle ? this.source.pause() : this.source.resume();
    change.catch((error: unknown) =>
      log.error({ reason: messageOf(error) }, `the source could not be ${obstacle ? "paused" : "resumed"}`),
    );
  }
}
