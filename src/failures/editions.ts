import type { Inspector } from "../core/inspection/inspector.ts";
import { Mask } from "../core/masking/mask.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";

/**
 * Hides the marked values of a failure's other editions, which `edition` may still repeat after an edit has taken them
 * from their marked place. Undefined when there is nothing to hide.
 */
export async function maskOfOtherEditions(
  store: FailureStore,
  failure: Failure,
  inspector: Inspector,
  edition = failure.edits ?? 0,
): Promise<Mask | undefined> {
  const { id, source, edits = 0 } = failure;
  const { paths } = inspector.masker;
  const masks: Mask[] = [];
  for (let at = 0; at <= edits; at++) {
    const [other] = at === edition ? [] : await store.messages([{ id, edits: at }]);
    if (other) masks.push(inspector.view({ ...other, source }, { failure, edition: at }).mask);
  }
  return masks.some(({ isActive }) => isActive) ? Mask.joining(paths, masks) : undefined;
}
