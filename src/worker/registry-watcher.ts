import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { Ticker } from "../base/timers.ts";
import type { RolloutControl } from "../rollouts/control.ts";
import type { LiveRegistry } from "../runtime/live-registry/live-registry.ts";
import type { LiveRollout } from "../runtime/live-rollout.ts";

const POLL_MS = 400;
/** Looking through a large folder may take this share of the time. */
const MOST_BUSY_SHARE = 0.02;
/** The quickest of so many looks counts, since a slow one may only have waited for a busy machine. */
const LOOKS_KEPT = 3;

export interface WatcherSetup {
  registry: LiveRegistry;
  rollout: LiveRollout;
  gates: Pick<RolloutControl, "applyGates">;
  log: Log;
  /** Called when the active registry, the candidate or the problems have changed. */
  onChange(): Promise<void>;
}

/** Keeps a running worker's registry and rollout current, at intervals and never for each message. */
export class RegistryWatcher {
  readonly #setup: WatcherSetup;
  #ticker: Ticker | undefined;
  #known: unknown[] = [];
  #looksMs: number[] = new Array(LOOKS_KEPT).fill(0);

  constructor(setup: WatcherSetup) {
    this.#setup = setup;
  }

  async start(): Promise<void> {
    await this.#apply();
    const complain = (error: unknown): void =>
      this.#setup.log.debug({ reason: messageOf(error) }, "cannot refresh the registry");
    this.#ticker = new Ticker(() => this.#step(), complain, POLL_MS);
  }

  async stop(): Promise<void> {
    await this.#ticker?.stop();
    await this.#setup.rollout.report().catch(() => {});
  }

  async #step(): Promise<number> {
    const { registry, rollout, gates } = this.#setup;
    await rollout.report();
    if (rollout.isComparing) await gates.applyGates();
    const startedAt = performance.now();
    await registry.refresh({ whenSettled: true });
    this.#looksMs = [...this.#looksMs.slice(1), performance.now() - startedAt];
    const isQuick = registry.active.release !== undefined || registry.active !== this.#known[0];
    const pause = isQuick ? POLL_MS : Math.min(30_000, Math.min(...this.#looksMs) / MOST_BUSY_SHARE);
    await this.#apply();
    return Math.max(POLL_MS, pause);
  }

  async #apply(): Promise<void> {
    const { registry, rollout, onChange } = this.#setup;
    const known = [registry.active, registry.trying?.candidate, String(registry.problems)];
    await rollout.follow();
    if (known.some((each, index) => each !== this.#known[index])) await onChange();
    this.#known = known;
  }
}
