import { RolloutStore } from "../../src/rollouts/store.ts";
import type { StoreCall } from "../machine/store-gate.ts";
import { type Edition, filesOf, replaceFolder, writeFiles } from "../model/registry.ts";
import { REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import type { Side } from "./fleet.ts";
import type { Runner, World } from "./world.ts";

/** By then a worker has told the store of what it counted. */
const REPORTED_MS = 450;

interface Trial {
  id: string;
  candidate: string;
  startedAt: number;
  /** When the handler failed for good on a version that only the candidate has. */
  failures: { at: number; by: Runner }[];
}

/** The workers' folder, and the releases and rollouts in the store. */
export class Releases {
  /** The marks that every registry of the history has. */
  readonly lastingMarks: readonly string[];
  /** The rollout under way. */
  trial: Trial | undefined;
  /** Whether the workers' folder has other code than the active release. */
  hasOtherCode = false;
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
    this.lastingMarks = world.ledger.edition.marks;
    writeFiles(world.path("schemas"), filesOf(world.ledger.edition));
  }

  /** Resolves with its id. */
  async push(edition: Edition): Promise<string | undefined> {
    const world = this.#world;
    replaceFolder(world.path("next"), edition);
    world.tell(`next/ holds ${JSON.stringify(edition)}`);
    const outcome = await world.operator.command(this.#side, ["release", "push", world.path("next"), "--json"]);
    const { id, active } = JSON.parse(outcome?.stdout || "{}");
    if (id) world.ledger.releases.set(id, { edition, wasActive: active || world.ledger.releases.get(id)?.wasActive });
    return id ?? undefined;
  }

  /** Puts the edition in force with no trial, by the folder or by a release. */
  async adopt(edition: Edition): Promise<void> {
    const world = this.#world;
    writeFiles(world.path("schemas"), filesOf(edition));
    this.hasOtherCode = false;
    if (world.setup.releases === "local") {
      world.tell(`the folder holds ${JSON.stringify(edition.newest)}`);
      world.ledger.edition = edition;
      return;
    }
    if (this.trial) await world.operator.command(this.#side, ["rollout", "rollback"]);
    const id = await this.push(edition);
    if (!id || !(await world.operator.command(this.#side, ["rollout", "start", id]))) return;
    await world.operator.command(this.#side, ["rollout", "promote"]);
  }

  handlerFailed(version: number, by: Runner): void {
    const { ledger } = this.#world;
    if (version > ledger.edition.newest.Order) this.trial?.failures.push({ at: ledger.now, by });
  }

  async afterChange({ store, parameters }: StoreCall): Promise<void> {
    if (parameters[0] !== "rollout") return;
    const { ledger } = this.#world;
    const { active = "", rollout } = await new RolloutStore(store.state).state();
    const release = ledger.releases.get(active);
    if (release) {
      release.wasActive = true;
      ledger.edition = release.edition;
    }
    if (!rollout) return;
    const { id, candidate, state, events } = rollout;
    this.#world.tell(
      `the rollout of ${candidate} is ${state}, by ${events.at(-1)?.by}: ${events.at(-1)?.reason ?? ""}`,
    );
    if (state === "completed" && events.at(-1)?.by === "gate" && this.trial) this.#judge(this.trial);
    if (state === "completed" || state === "rolled-back") this.trial = undefined;
    else if (this.trial?.id !== id) this.trial = { id, candidate, startedAt: ledger.now, failures: [] };
  }

  /** A candidate that alone fails the handler must not stay on trial. `setbacks` are all since it started. */
  expectVerdict(setbacks: number): void {
    const failures = this.trial?.failures ?? [];
    const isDue =
      failures.length === setbacks && failures.some(({ at }) => at < this.#world.ledger.now - 2 * REPORTED_MS);
    this.#world.oracle.object(REPORTS_ARE_TRUE, isDue && "a candidate fails the handler, and is not rolled back");
  }

  #judge({ candidate, failures }: Trial): void {
    const { ledger, oracle } = this.#world;
    const confirms = [...ledger.items.values()].flatMap((item) => item.confirms);
    const isProven = confirms.some(({ release }) => release === candidate) || !this.#hasEvidence();
    const hasFailed = failures.some(({ at, by }) => by.isAlive && at < ledger.now - REPORTED_MS);
    oracle.object(REPORTS_ARE_TRUE, !isProven && "a rollout completed, and its candidate has delivered nothing");
    oracle.object(REPORTS_ARE_TRUE, hasFailed && "a rollout completed, though the handler fails its messages");
  }

  /** A message that keeps its form, or that no destination takes, goes through with no output to name its release. */
  #hasEvidence(): boolean {
    const since = this.trial?.startedAt ?? 0;
    return ![...this.#world.ledger.items.values()].some(
      ({ through, confirms }) =>
        through && confirms.every(({ release }) => release === undefined) && through.at >= since,
    );
  }

  get #side(): Side {
    return this.#world.fleet.sides[0] as Side;
  }
}
