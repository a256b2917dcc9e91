import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { Ticker } from "../base/timers.ts";
import type { StateStore } from "../io/stores/store.ts";
import { signOff, writeHeartbeat } from "./heartbeats.ts";
import type { Meter } from "./meter.ts";
import type { Heartbeat } from "./shapes.ts";
import { type Activity, SLOT_MS, TimelineWriter } from "./timeline.ts";
import { TrafficWriter } from "./traffic.ts";

/** Reports fall on the same moments of the clock, so that each slot of the timeline gets an equal share. */
const REPORT_MS = SLOT_MS / 2;

export interface ReporterSetup {
  id: string;
  state: StateStore;
  meter: Meter;
  log: Log;
  describeSelf(): Heartbeat;
}

/** Tells the store of one worker at intervals, never for each message. Counts taken during a store outage are lost. */
export class Reporter {
  readonly #setup: ReporterSetup;
  readonly #timeline: TimelineWriter;
  readonly #traffic: TrafficWriter;
  #reported: Activity = { delivered: 0, failed: 0, latencyCounts: [] };
  #ticker: Ticker | undefined;

  constructor(setup: ReporterSetup) {
    this.#setup = setup;
    this.#timeline = new TimelineWriter(setup.state);
    this.#traffic = new TrafficWriter(setup.state);
  }

  async start(): Promise<void> {
    const { state, id } = this.#setup;
    const report = async (): Promise<number> => {
      await this.beat();
      await this.#addCounts().catch(this.#complain);
      return REPORT_MS - (Date.now() % REPORT_MS) + 5;
    };
    this.#ticker = new Ticker(report, this.#complain, REPORT_MS);
    await signOff(state, id).catch(this.#complain);
    await this.beat();
  }

  /** Never rejects. */
  async beat(): Promise<void> {
    const { state, describeSelf } = this.#setup;
    if (this.#ticker) await writeHeartbeat(state, describeSelf()).catch(this.#complain);
  }

  async stop(): Promise<void> {
    const ticker = this.#ticker;
    if (!ticker) return;
    this.#ticker = undefined;
    await ticker.stop();
    await this.#addCounts().catch(this.#complain);
    await signOff(this.#setup.state, this.#setup.id).catch(this.#complain);
  }

  async #addCounts(): Promise<void> {
    const { meter } = this.#setup;
    const before = this.#reported;
    this.#reported = { delivered: meter.delivered, failed: meter.failed, latencyCounts: [...meter.latencyCounts] };
    const activity = {
      delivered: meter.delivered - before.delivered,
      failed: meter.failed - before.failed,
      latencyCounts: meter.latencyCounts.map((count, bucket) => count - (before.latencyCounts[bucket] ?? 0)),
    };
    await this.#timeline.add(Date.now() - REPORT_MS / 2, activity);
    await this.#traffic.add(meter.takeArrivals());
  }

  readonly #complain = (error: unknown): void =>
    this.#setup.log.debug({ reason: messageOf(error) }, "cannot report to the store");
}
