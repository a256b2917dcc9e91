import type { Fault } from "../base/fault.ts";
import { Inspector } from "../core/inspection/inspector.ts";
import { Mask, NO_MASK } from "../core/masking/mask.ts";
import type { Rejected } from "../core/pipeline/pipeline.ts";
import type { Carried, Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";

/** A release, as far as masking needs it. */
export type Marking = Pick<Planner, "pipeline" | "inspector">;

/** The registries whose sensitive marks count. */
export interface MarkingRegistries {
  readonly active: Planner;
  readonly trying?: { candidate: Planner } | undefined;
  readonly earlier?: readonly Marking[];
}

type Item = (Plan | Rejected) & Carried;

const joined = new WeakMap<MarkingRegistries, { releases: Marking[]; inspector: Inspector }>();

/** For showing and searching stored messages. */
export function inspectorOf(registries: MarkingRegistries): Inspector {
  const { active, trying, earlier } = registries;
  if (!trying && !earlier?.length) return active.inspector;
  const releases = releasesOf(registries);
  const last = joined.get(registries);
  if (last?.releases.length === releases.length && last.releases.every((each, at) => each === releases[at]))
    return last.inspector;
  const others = releases.filter((each) => signatureOf(each) !== signatureOf(active)).map(({ pipeline }) => pipeline);
  const inspector = others.length === 0 ? active.inspector : new Inspector(active.pipeline, ...others);
  joined.set(registries, { releases, inspector });
  return inspector;
}

/**
 * One mask under the marks of every release. `rival` is what another release made of the same item.
 * The body is decoded only for a release that has not read it and marks other fields than those that have.
 */
export function maskOf(registries: MarkingRegistries, item: Item, rival?: Item): Mask {
  const { paths } = inspectorOf(registries).masker;
  if (paths.isEmpty) return item.mask ?? NO_MASK;
  const masks = [item.mask, rival?.mask].filter((mask) => mask !== undefined);
  for (const planner of releasesOf(registries)) {
    if (masks.some((mask) => mask.paths.signature === signatureOf(planner))) continue;
    const { masker } = planner.inspector;
    const mayKill = !item.ok && item.fault.code === "CRASH_LOOP";
    const mask = mayKill ? masker.maskOfUnread(item.message, item.fault.type) : masker.maskOf(item.message);
    masks.push(item.isInBatch ? masker.withinBatch(mask, item.ok ? item.source.type.name : item.fault.type) : mask);
  }
  return Mask.joining(paths, masks);
}

/** Makes the item's errors and ids hide what `more` does too. */
export function widenMask(registries: MarkingRegistries, item: Item, more: Mask): void {
  const own = maskOf(registries, item);
  item.mask = Mask.joining(own.paths, [own, more]);
}

/** A fault of the item, fit to be stored and logged. */
export function maskedFault(registries: MarkingRegistries, item: Plan | Rejected, fault: Fault): Fault {
  return maskOf(registries, item).fault(fault);
}

/** An id of the item, fit to be shown. */
export function maskedId(registries: MarkingRegistries, item: Plan | Rejected, id: string): string {
  return maskOf(registries, item).label(id);
}

/** A text that came with a failed message, without whatever it shares with a body that may hold marks. Decodes nothing. */
export function maskedBeside(
  registries: MarkingRegistries,
  { message, fault, isItem }: Omit<Rejected, "ok"> & { isItem?: boolean },
  text: string,
): string {
  const { masker } = inspectorOf(registries);
  const mask = masker.maskOfUnread(message, fault.type);
  return (isItem ? masker.withinBatch(mask, fault.type) : mask).label(text);
}

function releasesOf({ active, trying, earlier = [] }: MarkingRegistries): Marking[] {
  return [active, ...(trying ? [trying.candidate] : []), ...earlier];
}

function signatureOf({ inspector }: Marking): string {
  return inspector.masker.paths.signature;
}
