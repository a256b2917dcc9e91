import type { Fault } from "../base/fault.ts";
import type { Message } from "../core/messages/message.ts";
import type { Rejected } from "../core/pipeline/pipeline.ts";
import type { Plan } from "../planning/plan.ts";
import { RolloutComparer } from "../rollouts/comparer.ts";
import { compared } from "../rollouts/report.ts";
import type { RolloutStore } from "../rollouts/store.ts";
import type { Tally } from "../rollouts/tally.ts";
import { unapprovedChanges } from "../rollouts/transitions.ts";
import type { DispatchObserver, Origin } from "./dispatch/stage.ts";
import type { LiveRegistry } from "./live-registry/live-registry.ts";
import { PartialPlanner } from "./live-registry/partial-planner.ts";

/** One worker's part in a rollout: it plans live messages with both releases, and reports what became of them. */
export class LiveRollout implements DispatchObserver {
  readonly #registry: LiveRegistry;
  readonly #store: RolloutStore;
  readonly #workerId: string;
  /** Outlasts its rollout, since what the candidate planned may be confirmed later. */
  #comparer: RolloutComparer | undefined;
  #isComparing = false;
  #reportedEdition = 0;
  /** The latest erasure that the comparer's examples have been dropped for. */
  #erasure: string | undefined;

  constructor(registry: LiveRegistry, store: RolloutStore, workerId: string) {
    this.#registry = registry;
    this.#store = store;
    this.#workerId = workerId;
  }

  get isComparing(): boolean {
    return this.#isComparing;
  }

  /** With the active release alone, unless a rollout is under way. */
  plan(message: Message): (Plan | Rejected)[] {
    return (this.#isComparing ? (this.#comparer as RolloutComparer) : this.#registry.active).plan(message);
  }

  delivered(plan: Plan, { from }: Origin): void {
    if (from === "source") this.#settled(plan);
  }

  failed(plan: Plan, fault: Fault): void {
    this.#settled(plan, fault);
  }

  /** Starts, updates or ends the comparison, to suit the rollout that the registry has loaded. */
  async follow(): Promise<void> {
    const { active, trying: loaded } = this.#registry;
    // A comparison is sound only when each release runs its own code.
    const trying = [active, loaded?.candidate].some((each) => each instanceof PartialPlanner) ? undefined : loaded;
    if (trying && this.#comparer?.rollout.id !== trying.rollout.id) {
      this.#isComparing = false;
      await this.report();
      this.#erasure = await this.#store.latestErasure();
      this.#comparer = new RolloutComparer(trying.rollout, active, trying.candidate);
      this.#reportedEdition = 0;
    }
    this.#isComparing = trying !== undefined;
    if (!trying || !this.#comparer) return;
    const [comparer, { rollout }] = [this.#comparer, trying];
    comparer.rollout = rollout;
    const report = await this.#store.report(rollout);
    comparer.needsEvidence = compared(report.stages[rollout.stage]) < rollout.settings.stageMessages;
    for (const key of unapprovedChanges(rollout, report)) comparer.changed.add(key);
  }

  /** Stores this worker's counts, if they have changed. */
  async report(): Promise<void> {
    if (!this.#comparer || this.#comparer.tally.edition === this.#reportedEdition) return;
    const { rollout, tally } = this.#comparer;
    await this.#followErasures(tally);
    // An erasure that comes during the write may have missed it.
    do {
      const { edition } = tally;
      await this.#store.putReport(rollout.id, this.#workerId, tally.report());
      this.#reportedEdition = edition;
    } while (await this.#followErasures(tally));
  }

  /** Drops the examples if there has been an erasure, and tells whether it did. */
  async #followErasures(tally: Tally): Promise<boolean> {
    const erasure = await this.#store.latestErasure();
    if (erasure === this.#erasure) return false;
    this.#erasure = erasure;
    tally.dropExamples();
    return true;
  }

  #settled(plan: Plan, fault?: Fault): void {
    const comparer = this.#comparer;
    if (!comparer || this.#registry.active.release === comparer.candidate.release) return;
    if (this.#isComparing || plan.release === comparer.candidate.release) comparer.settled(plan, fault);
  }
}
