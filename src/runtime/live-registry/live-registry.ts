import { messageOf } from "../../base/fault.ts";
import type { Log } from "../../base/log.ts";
import { SetupError } from "../../base/problems.ts";
import { loadOptionsOf } from "../../config/config.ts";
import type { Registry } from "../../core/registry/registry.ts";
import type { Marking, MarkingRegistries } from "../../planning/masking.ts";
import type { PlannerSetup } from "../../planning/planner.ts";
import { Planner } from "../../planning/planner.ts";
import { buildRelease, CodeDiffers } from "../../rollouts/release.ts";
import type { Rollout } from "../../rollouts/shapes.ts";
import type { RolloutStore } from "../../rollouts/store.ts";
import { isUnderWay } from "../../rollouts/transitions.ts";
import { EarlierMarks } from "./earlier-marks.ts";
import { halfSaved, type Steps, stepsOf } from "./half-saved.ts";
import { PartialPlanner } from "./partial-planner.ts";
import { ReleaseCode } from "./release-code.ts";
import { WatchedFolder } from "./watched-folder.ts";

const RELOAD_PATIENCE_MS = 2000;

/** Keeps a process's registries in step with its folder or, with managed releases, with the store. */
export class LiveRegistry {
  /** Set by the first `refresh`. Whatever goes wrong later, the last good one stays. */
  active!: Planner;
  /** The rollout under way, once its candidate is loaded. One that lacks code here serves only for its sensitive marks. */
  trying: { rollout: Rollout; candidate: Planner } | undefined;
  /** Releases that serve only for their sensitive marks. */
  earlier: Marking[] = [];
  /** Why the folder or a release cannot be loaded. */
  problems: string[] = [];
  readonly #setup: PlannerSetup;
  readonly #store: RolloutStore;
  readonly #log: Log;
  readonly #folder: WatchedFolder | undefined;
  readonly #code: ReleaseCode;
  readonly #earlierMarks: EarlierMarks;
  readonly #failedLoads = new Map<string, { at: number; error: unknown }>();
  #loadedFingerprint: string | undefined;
  #loadedSteps: Steps | undefined;
  #seenFingerprint: string | undefined;
  #refreshing: Promise<unknown> = Promise.resolve();

  constructor(setup: PlannerSetup, store: RolloutStore, log: Log, fixed: Registry | undefined) {
    const { file, schemas, earlierSchemas, releases, extensions } = setup.config;
    this.#setup = setup;
    this.#store = store;
    this.#log = log;
    this.#earlierMarks = new EarlierMarks(store, setup, log);
    if (fixed && releases === "managed") {
      throw new SetupError([
        { file, at: "releases", message: "cannot be managed when the program supplies the registry" },
      ]);
    }
    if (fixed) this.active = new Planner(fixed, setup);
    else if (schemas !== undefined) this.#folder = new WatchedFolder(schemas, loadOptionsOf(setup.config));
    const earlier = earlierSchemas.map((dir) => new WatchedFolder(dir, extensions));
    this.#code = new ReleaseCode(this.#folder ? [this.#folder, ...earlier] : earlier, extensions);
  }

  /**
   * Rejects while the store is down, or when there is no good registry yet.
   * With `whenSettled`, a changed folder is loaded only if it is as the last call found it.
   */
  refresh({ whenSettled = false } = {}): Promise<void> {
    const refreshing = this.#refreshing.then(() => this.#refresh(whenSettled));
    this.#refreshing = refreshing.catch(() => {});
    return refreshing;
  }

  /** For a dry run of another release. Its marks count beside today's. Throws a SetupError when it cannot run here. */
  async asIfActive(id: string): Promise<MarkingRegistries> {
    const active = await this.#loadRelease(id);
    return { active, trying: this.trying, earlier: [this.active, ...this.earlier] };
  }

  async #refresh(whenSettled: boolean): Promise<void> {
    const { file, releases } = this.#setup.config;
    const { active, rollout } = releases === "managed" ? await this.#store.state() : {};
    if (active !== undefined) return this.#followStore(active, rollout);
    if (this.#folder) return this.#followFolder(this.#folder, whenSettled);
    if (!this.active) throw new SetupError([{ file, at: "schemas", message: "is required" }]);
  }

  async #followFolder(folder: WatchedFolder, whenSettled: boolean): Promise<void> {
    const [seen, fingerprint] = [this.#seenFingerprint, await folder.fingerprint()];
    this.#seenFingerprint = fingerprint;
    if (fingerprint === this.#loadedFingerprint || (whenSettled && fingerprint !== seen)) return;
    try {
      const { registry, files } = await folder.load();
      // What was read while someone wrote to the folder may be half of their change.
      if (this.active && (await folder.fingerprint()) !== fingerprint) return;
      const steps = stepsOf(registry, files);
      const unfinished = this.#loadedSteps ? halfSaved(this.#loadedSteps, steps) : [];
      if (unfinished.length > 0) throw new SetupError(unfinished);
      const isReload = this.active !== undefined;
      this.active = new Planner(registry, this.#setup, { files });
      this.#loadedSteps = steps;
      if (isReload) this.#log.info({ types: registry.types.length }, "reloaded the registry");
      const stale = folder.needingRestart;
      if (stale.length > 0) this.#log.warn({ files: stale }, "changed JavaScript takes effect only after a restart");
      this.#report([]);
    } catch (error) {
      this.#report([error]);
    }
    this.#loadedFingerprint = fingerprint;
  }

  async #followStore(activeId: string, rollout: Rollout | undefined): Promise<void> {
    const errors: unknown[] = [];
    const load = (id: string): Promise<Planner | undefined> =>
      this.#loadRelease(id)
        .catch((error) => {
          if (!(error instanceof CodeDiffers)) throw error;
          errors.push(error);
          return this.#partial(error);
        })
        .catch((error) => void errors.push(error));
    const active = await load(activeId);
    const candidate = active && isUnderWay(rollout) ? await load(rollout.candidate) : undefined;
    const running = [active ?? this.active, candidate].filter((each) => each !== undefined);
    this.earlier = await this.#earlierMarks.beyond(running, rollout?.id);
    if (active?.release && active !== this.active) this.#log.info({ release: activeId }, "running a release");
    this.active = active ?? this.active;
    this.trying = candidate && rollout && { rollout, candidate };
    this.#report(errors);
  }

  /** Going on with the last good registry would undo a rollback, and the code at hand would alter messages. */
  #partial(cause: CodeDiffers): Planner {
    const isSame = (each: Planner | undefined): boolean =>
      each instanceof PartialPlanner && each.cause.message === cause.message;
    return [this.active, this.trying?.candidate].find(isSame) ?? new PartialPlanner(cause, this.#setup);
  }

  async #loadRelease(id: string): Promise<Planner> {
    const loaded = [this.active, this.trying?.candidate].find((each) => each?.release === id);
    if (loaded) return loaded;
    const failed = this.#failedLoads.get(id);
    if (failed && failed.at > Date.now() - RELOAD_PATIENCE_MS) throw failed.error;
    try {
      const release = await this.#store.release(id);
      const registry = buildRelease(id, release, await this.#code.find(release));
      return new Planner(registry, this.#setup, { files: release.files, release: id });
    } catch (error) {
      this.#failedLoads.set(id, { at: Date.now(), error });
      throw error;
    }
  }

  #report(errors: readonly unknown[]): void {
    if (!this.active) throw errors[0];
    const problems = errors.flatMap((error) => messageOf(error).split("\n")).slice(0, 20);
    if (problems.length > 0 && String(problems) !== String(this.problems)) {
      const effect =
        this.active instanceof PartialPlanner
          ? "the code here is not the active release's; parking the messages that need it"
          : "cannot load a registry; going on with the last good one";
      this.#log.error({ problems }, effect);
    }
    this.problems = problems;
  }
}
