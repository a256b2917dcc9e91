import { OperatorError } from "../base/operator-error.ts";
import { type RolloutOptions, rolloutSettings } from "../config/rollouts.ts";
import type { CoreExtensions } from "../core/loading/extensions.ts";
import type { RegistryFiles } from "../core/loading/files.ts";
import type { Registry } from "../core/registry/registry.ts";
import { findJob } from "../failures/jobs/store.ts";
import { nextId } from "../failures/lifecycle.ts";
import { liveWorkers } from "../fleet/heartbeats.ts";
import { pausedMsSince, readPause } from "../fleet/pause.ts";
import type { StateStore } from "../io/stores/store.ts";
import { judge, unreadyWorkers, waitingFor } from "./gates.ts";
import { makeRelease, noCode, outlineRelease } from "./release.ts";
import { releaseChanges } from "./release-changes.ts";
import type { ReleaseDetail, Rollout, RolloutStatus } from "./shapes.ts";
import { RolloutStore } from "./store.ts";
import { type Decision, isUnderWay, type Steering, started, steered } from "./transitions.ts";

export interface ControlSetup {
  state: StateStore;
  isManaged: boolean;
  defaults: RolloutOptions;
  /** The config's. */
  extensions: CoreExtensions;
  /** Throws a SetupError when the registry could not serve the fleet's destinations. */
  checkServes(registry: Registry): void;
  /** Posts a dry run of the stored failures against the release, and gives its id. None when there are no failures. */
  postDryRun(release: string, by: string): Promise<string | undefined>;
}

/** What people and gates do to releases and rollouts. It needs no running worker. */
export class RolloutControl {
  readonly store: RolloutStore;
  readonly #setup: ControlSetup;

  constructor(setup: ControlSetup) {
    this.#setup = setup;
    this.store = new RolloutStore(setup.state);
  }

  /** The first release becomes the active one. */
  async push(
    dir: string,
    files: RegistryFiles,
    registry: Registry,
    { by, reason }: Decision,
  ): Promise<{ id: string; active: boolean }> {
    if ((await this.store.state()).active === undefined) this.#setup.checkServes(registry);
    const id = await this.store.addRelease(makeRelease(dir, files, registry), {
      by,
      note: reason,
      types: registry.types.length,
    });
    await this.store.update(({ active }) => (active === undefined ? { active: id } : undefined));
    return { id, active: (await this.store.state()).active === id };
  }

  /** What a rollout of the release would change, and the settings that it would have. */
  async describe(release: string): Promise<ReleaseDetail> {
    const id = await this.store.resolveRelease(release);
    const { active = null } = await this.store.state();
    const changes = releaseChanges(await this.store.release(active ?? id), await this.store.release(id));
    return { id, active, changes, rolloutDefaults: rolloutSettings(this.#setup.defaults, {}) };
  }

  async start(release: string, options: RolloutOptions, decision: Decision): Promise<void> {
    const { isManaged, defaults, extensions, checkServes, postDryRun } = this.#setup;
    if (!isManaged)
      throw new OperatorError("conflict", "These workers run their own folder; set releases: managed in the config");
    const candidate = await this.store.resolveRelease(release);
    checkServes(outlineRelease(candidate, await this.store.release(candidate), noCode(extensions)));
    const settings = rolloutSettings(defaults, options);
    await this.store.update((state) => started(state, nextId(), candidate, settings, decision));
    try {
      const job = await postDryRun(candidate, decision.by);
      if (job !== undefined) await this.store.noteDryRun(candidate, job);
    } catch {
      // The rollout has started, and its status offers the dry run.
    }
  }

  /** `seenId` is the rollout that the person was looking at. */
  steer(steering: Steering, decision: Decision, seenId?: string): Promise<void> {
    return this.store.update(async ({ rollout }) => {
      if (!rollout) throw new OperatorError("conflict", `Cannot ${steering}: no rollout has been started`);
      if ((seenId ?? rollout.id) !== rollout.id)
        throw new OperatorError("conflict", `Cannot ${steering}: a newer rollout has been started`);
      const next = steered(rollout, steering, decision, await this.store.report(rollout));
      // One that is merely slow to load it will switch in a moment.
      const unable = (await liveWorkers(this.#setup.state)).filter(({ problems }) => problems.length > 0);
      const [obstacle] = next.active === rollout.candidate ? unreadyWorkers(rollout, unable) : [];
      if (obstacle) throw new OperatorError("conflict", `Cannot ${steering}: waiting for ${obstacle}`);
      return next;
    });
  }

  /** Any worker may call this at any time. */
  applyGates(): Promise<void> {
    return this.store.update(async ({ rollout }) => {
      if (!isUnderWay(rollout)) return undefined;
      const report = await this.store.report(rollout);
      const { clocked, isFleetPaused } = await this.#withoutPauses(rollout);
      const verdict = judge(clocked, report, await liveWorkers(this.#setup.state));
      if (isFleetPaused && verdict?.steering === "advance") return undefined;
      return verdict && steered(rollout, verdict.steering, { by: "gate", reason: verdict.reason }, report);
    });
  }

  /** Of the latest rollout, unless `id` names another. */
  async status(id?: string): Promise<RolloutStatus> {
    const { active = null, rollout: latest } = await this.store.state();
    const rollout = id === undefined ? latest : (await this.store.rollouts()).find((each) => each.id === id);
    if (!rollout && id !== undefined) throw new OperatorError("missing", `There is no rollout "${id}"`);
    const workers = await liveWorkers(this.#setup.state);
    const problems = workers.flatMap((worker) => worker.problems.map((problem) => `Worker ${worker.id}: ${problem}`));
    if (!rollout) return { state: "idle", active, waitingFor: [], problems };
    const report = await this.store.report(rollout);
    const { clocked, isFleetPaused } = await this.#withoutPauses(rollout);
    const obstacles = isUnderWay(rollout)
      ? [...(isFleetPaused ? ["the fleet to be resumed"] : []), ...waitingFor(clocked, report, workers)]
      : [];
    const dryRun = await this.store.dryRunOf(rollout.candidate);
    const storedFailures = dryRun === undefined ? undefined : await findJob(this.#setup.state, dryRun);
    return { state: rollout.state, active, rollout, report, storedFailures, waitingFor: obstacles, problems };
  }

  /** A stage's clock stands still while the fleet is paused, since the candidate is not being tried. */
  async #withoutPauses(rollout: Rollout): Promise<{ clocked: Rollout; isFleetPaused: boolean }> {
    const pauses = await readPause(this.#setup.state);
    const stageStartedAt = rollout.stageStartedAt + pausedMsSince(pauses, rollout.stageStartedAt);
    return { clocked: { ...rollout, stageStartedAt }, isFleetPaused: pauses.current !== undefined };
  }
}
