import { messageOf } from "../../base/fault.ts";
import type { Log } from "../../base/log.ts";
import { SetupError } from "../../base/problems.ts";
import { Inspector } from "../../core/inspection/inspector.ts";
import { Pipeline } from "../../core/pipeline/pipeline.ts";
import type { Marking } from "../../planning/masking.ts";
import type { PlannerSetup } from "../../planning/planner.ts";
import { markingFiles, noCode, outlineRelease } from "../../rollouts/release.ts";
import type { RolloutStore } from "../../rollouts/store.ts";

/**
 * The marks of each release that has been active or tried. Its messages may still be in the store, and producers may
 * go on sending them. Needs none of its code.
 */
export class EarlierMarks {
  readonly #store: RolloutStore;
  readonly #setup: PlannerSetup;
  readonly #log: Log;
  readonly #seenReleases = new Set<string>();
  readonly #seenFiles = new Set<string>();
  readonly #markings: Marking[] = [];
  #seenRollout: string | undefined;

  constructor(store: RolloutStore, setup: PlannerSetup, log: Log) {
    this.#store = store;
    this.#setup = setup;
    this.#log = log;
  }

  /** Those that mark a field that `running` do not. */
  async beyond(running: readonly Marking[], latestRollout: string | undefined): Promise<Marking[]> {
    if (latestRollout !== this.#seenRollout) {
      const rollouts = await this.#store.rollouts();
      // Retention deletes a release only when a newer one has its marks.
      const deleted = await this.#store.deletedReleases();
      for (const { previous, candidate } of rollouts)
        for (const id of [candidate, previous])
          if (!this.#seenReleases.has(id) && !deleted.has(id)) await this.#load(id);
      this.#seenRollout = latestRollout;
    }
    const counting = [...running];
    for (const marking of this.#markings) {
      const { paths } = marking.inspector.masker;
      if (!counting.some(({ inspector }) => inspector.masker.paths.includes(paths))) counting.push(marking);
    }
    return counting.slice(running.length);
  }

  async #load(id: string): Promise<void> {
    const { config } = this.#setup;
    try {
      const release = await this.#store.release(id);
      const files = markingFiles(release.files);
      if (files !== "" && !this.#seenFiles.has(files)) {
        const pipeline = new Pipeline(outlineRelease(id, release, noCode(config.extensions)), config);
        this.#markings.push({ pipeline, inspector: new Inspector(pipeline) });
        this.#seenFiles.add(files);
      }
    } catch (error) {
      if (!(error instanceof SetupError)) throw error;
      this.#log.warn(
        { release: id, reason: messageOf(error) },
        "cannot apply the sensitive marks of an earlier release",
      );
    }
    this.#seenReleases.add(id);
  }
}
