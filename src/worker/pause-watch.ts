import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { Ticker } from "../base/timers.ts";
import { readPause } from "../fleet/pause.ts";
import type { Heartbeat, Pause } from "../fleet/shapes.ts";
import type { StateStore } from "../io/stores/store.ts";

const POLL_MS = 250;

export interface PauseSetup {
  state: StateStore;
  log: Log;
  /** Stops or restarts the taking of work. A stop resolves once all that had been fetched is in flight. */
  suspend(isSuspended: boolean): Promise<void>;
  isBusy(): boolean;
  /** Called when `heeds` has changed. */
  onChange(): Promise<void>;
}

/** Makes a worker follow its fleet's pause. While the store is down, the last word stands. */
export class PauseWatch {
  pause: Pause | undefined;
  readonly #setup: PauseSetup;
  #ticker: Ticker | undefined;
  #hasStoppedTaking = false;
  #isStill = false;
  #isStopped = false;

  constructor(setup: PauseSetup) {
    this.#setup = setup;
  }

  get heeds(): Heartbeat["heeds"] {
    return { pause: this.pause?.id, isStill: this.#isStill };
  }

  /** Rejects when the store does not say whether the fleet is paused. */
  async start(): Promise<void> {
    await this.#step();
    const complain = (error: unknown): void =>
      this.#setup.log.debug({ reason: messageOf(error) }, "cannot tell whether the fleet is paused");
    if (!this.#isStopped) this.#ticker = new Ticker(() => this.#step(), complain, POLL_MS);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#ticker?.stop();
  }

  async #step(): Promise<void> {
    const { state, isBusy, onChange } = this.#setup;
    const { current } = await readPause(state);
    if (this.#isStopped) return;
    if (current?.id !== this.pause?.id) this.#follow(current);
    else if (current && !this.#isStill && this.#hasStoppedTaking && !isBusy()) this.#isStill = true;
    else return;
    await onChange();
  }

  #follow(pause: Pause | undefined): void {
    const { log, suspend } = this.#setup;
    [this.pause, this.#hasStoppedTaking, this.#isStill] = [pause, false, false];
    if (pause) log.warn({ by: pause.by, reason: pause.reason }, "the fleet is paused; `upcaster resume` ends that");
    else log.info({}, "the fleet is resumed");
    suspend(pause !== undefined).then(
      () => {
        if (this.pause === pause) this.#hasStoppedTaking = true;
      },
      (error: unknown) =>
        log.error({ reason: messageOf(error) }, `the source could not be ${pause ? "paused" : "resumed"}`),
    );
  }
}

/** Ends a drain, which could otherwise wait for ever. */
export class FleetPaused extends Error {
  override readonly name = "FleetPaused";

  constructor({ by, at, reason }: Pause) {
    const who = `${by} paused the fleet at ${new Date(at).toISOString()}${reason ? ` (${reason})` : ""}`;
    super(`The source was not drained, since ${who}. Run \`upcaster resume\` first.`);
  }
}
