import { crc32 } from "node:zlib";
import type { Fault } from "../base/fault.ts";
import { shorten } from "../core/json/stringify.ts";
import type { Mask } from "../core/masking/mask.ts";
import { type KeyFinder, keyFinder } from "../core/messages/key.ts";
import type { Message } from "../core/messages/message.ts";
import type { Rejected } from "../core/pipeline/pipeline.ts";
import { type MarkingRegistries, maskOf } from "../planning/masking.ts";
import type { Plan } from "../planning/plan.ts";
import type { Planner } from "../planning/planner.ts";
import { Comparer, type Comparison, changeOf } from "./compare.ts";
import type { Example, Rollout } from "./shapes.ts";
import { type Subject, Tally } from "./tally.ts";

type Item = Plan | Rejected;

/** Plans live messages with two releases, and chooses whose plan is carried out. Planning has no effects. */
export class RolloutComparer {
  /** Kept up to date by the owner, as is `needsEvidence`. */
  rollout: Rollout;
  /** Until a stage has its minimum of messages, every one is compared. */
  needsEvidence: boolean;
  /** Each Type@version whose output has changed, here or on another worker. */
  readonly changed = new Set<string>();
  readonly tally: Tally;
  readonly candidate: Planner;
  readonly #active: Planner;
  readonly #comparer: Comparer;
  readonly #marks: MarkingRegistries;
  readonly #findKey: KeyFinder;
  readonly #seed: number;

  constructor(rollout: Rollout, active: Planner, candidate: Planner) {
    this.rollout = rollout;
    this.needsEvidence = rollout.settings.stageMessages > 0;
    this.tally = new Tally(rollout.percents.length);
    this.candidate = candidate;
    this.#active = active;
    this.#comparer = new Comparer(active.pipeline, candidate.pipeline);
    this.#marks = { active, trying: { candidate } };
    this.#findKey = keyFinder(rollout.settings.key);
    this.#seed = crc32(rollout.id) | 1;
  }

  plan(message: Message): Item[] {
    const { percents, stage, settings } = this.rollout;
    const percent = percents[stage] as number;
    const { items, key } =
      percent > 0 && "path" in settings.key
        ? this.#active.planWithKey(message, this.#findKey)
        : { items: this.#active.plan(message), key: this.#findKey(message, undefined) };
    const isChosen = percent > 0 && this.#bucketOf(key) * 100 < percent;
    if (!isChosen && !this.needsEvidence && Math.random() * 100 >= settings.shadowPercent) return items;

    const rivals = this.candidate.plan(message);
    const isLinked = [items, rivals].some((side) => side.some((each) => each.ok && each.madeOf));
    if (rivals.length === items.length && !isLinked)
      return items.map((item, index) => this.#choose(item, rivals[index] as Item, isChosen));
    // The two cut the message into different items, or a step makes others of it, so it is judged and delivered as a whole.
    const item = items.find(({ ok }) => ok) ?? items[0];
    const newlyFailed = items.every(({ ok }) => ok) ? rivals.find(({ ok }) => !ok) : undefined;
    const rival = newlyFailed ?? rivals.find(({ ok }) => ok) ?? rivals[0];
    if (!item || !rival) return items;
    const comparison = item.ok && rival.ok ? this.#compareAll(items, rivals) : undefined;
    return this.#choose(item, rival, isChosen, comparison) === rival ? rivals : items;
  }

  #compareAll(items: readonly Item[], rivals: readonly Item[]): Comparison {
    if (items.length !== rivals.length) return changeOf("items", `${items.length}`, `${rivals.length}`);
    const all = items.map((item, index) => this.#comparer.compare(item, rivals[index] as Item));
    return (
      all.find(({ outcome }) => outcome === "changed") ??
      all.find(({ outcome }) => outcome !== "same") ??
      (all[0] as Comparison)
    );
  }

  /** Tells what became of a live message's plan: a fault, or none once every destination has confirmed it. */
  settled(plan: Plan, fault?: Fault): void {
    const side = plan.release === this.candidate.release ? "candidate" : "active";
    const [{ stage }, subject] = [this.rollout, subjectOf(plan)];
    if (fault) this.tally.addFailed(stage, subject, side, () => errorText(maskOf(this.#marks, plan), fault));
    else this.tally.addConfirmed(stage, subject, side);
  }

  /** From 0 to 1, and the same on every worker. A key that a small stage takes is taken by every later one. */
  #bucketOf(key: string | undefined): number {
    if (key === undefined) return Math.random();
    // A checksum alone keeps the pattern of serial ids.
    const mixed = Math.imul(crc32(key), this.#seed);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> 0) / 2 ** 32;
  }

  #choose(
    item: Item,
    rival: Item,
    isChosen: boolean,
    comparison: Comparison = this.#comparer.compare(item, rival),
  ): Item {
    const { outcome } = comparison;
    const mask = maskOf(this.#marks, item, rival);
    const differences = comparison.differences(mask);
    const example = (): Example => {
      const { messageId } = item.message.properties;
      const failed = [rival, item].find((each) => !each.ok);
      return {
        outcome,
        messageId: messageId && mask.label(messageId),
        differences,
        error: failed && errorText(mask, failed.fault),
      };
    };
    const key = this.tally.add(this.rollout.stage, subjectOf(item, rival), outcome, differences, example);
    if (outcome === "changed") this.changed.add(key);
    const isUnapproved = (each: string): boolean => !this.rollout.approved.includes(each);
    // What only the candidate can read has nothing to be compared with, and may pass through the very step that changed.
    const isHeldBack =
      outcome === "changed"
        ? isUnapproved(key)
        : outcome === "newlyFixed" &&
          [...this.changed].some((each) => each.startsWith(`${subjectOf(rival).type}@`) && isUnapproved(each));
    if (!isChosen || !rival.ok || isHeldBack) return item;
    this.tally.addTaken(subjectOf(rival));
    return rival;
  }
}

function errorText(mask: Mask, fault: Fault): string {
  return shorten(mask.fault(fault).message, 500);
}

function subjectOf(item: Item, rival: Item = item): Subject {
  const source = [item, rival].find((each) => each.ok)?.source;
  return source ? { type: source.type.name, version: source.version } : { type: "(failing in both)", version: "" };
}
