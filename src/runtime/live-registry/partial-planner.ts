import type { Message } from "../../core/messages/message.ts";
import type { Rejected } from "../../core/pipeline/pipeline.ts";
import type { Plan } from "../../planning/plan.ts";
import { Planner, type PlannerSetup } from "../../planning/planner.ts";
import { type CodeDiffers, EXTENSIONS, outlineRelease } from "../../rollouts/release.ts";

/**
 * Runs a release in a worker that lacks some of its code. Messages that need that code are parked, for a
 * worker that has it. The others go through, with no release named.
 */
export class PartialPlanner extends Planner {
  readonly cause: CodeDiffers;
  readonly #missed: Set<string>;
  /** Without the release's codecs and conventions, there is no telling which messages they would have read. */
  readonly #parksAll: boolean;

  constructor(cause: CodeDiffers, setup: PlannerSetup) {
    const { id, release, code } = cause;
    const missed = new Set<string>();
    super(
      outlineRelease(id, release, code, (folder) => missed.add(folder)),
      setup,
      { files: release.files },
    );
    this.cause = cause;
    this.#missed = missed;
    const { codecs = [], producers = [] } = (!code.extensions && release.extensions) || {};
    this.#parksAll = codecs.length + producers.length > 0;
  }

  override plan(message: Message, messageId?: string): (Plan | Rejected)[] {
    this.#missed.clear();
    const items = super.plan(message, messageId);
    if (this.#parksAll) this.#missed.add(EXTENSIONS);
    if (this.#missed.size === 0) return items;
    const parked = {
      code: "UNKNOWN_VERSION",
      message: `This worker does not have the code of release ${this.cause.id} for ${[...this.#missed].join(", ")}`,
      path: "",
      remedy: "Deploy that release's code to the workers, or promote the release whose code they have.",
    } as const;
    // A parked message makes its others again when it goes on.
    const sent = this.#parksAll ? items.filter((item) => !(item.ok && item.madeOf)) : items;
    return sent.map((item) => {
      if (!item.ok) return { ...item, fault: { ...parked, type: item.fault.type, version: item.fault.version } };
      if (!this.#parksAll) return item;
      const { source, mask, orderKey, isInBatch } = item;
      const fault = { ...parked, type: source.type.name, version: source.version };
      return { ok: false, message: item.message, fault, mask, orderKey, isInBatch };
    });
  }
}
