import { OperatorError } from "../base/operator-error.ts";
import { type Failure, KEPT_STATES, type SourceCounts, UNRESOLVED_STATES } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import { revise } from "./lifecycle.ts";
import { inLineOrder } from "./line-order.ts";

/** The source that store format 2 gave to imported records. */
export const IMPORTED = "import";

export function countIn({ counts }: Pick<SourceCounts, "counts">, states = UNRESOLVED_STATES): number {
  return states.reduce((sum, state) => sum + counts[state], 0);
}

export const REASSIGN_HINT =
  "Use that source's config or, if the queue was renamed, upcaster failures reassign --from ADDRESS.";

/** Throws an OperatorError for another source's failure, which this config would send to the wrong destinations. */
export function checkOwn({ id, source }: Failure, own: readonly string[]): void {
  if (!own.includes(source))
    throw new OperatorError(
      "conflict",
      `Failure ${id} came from ${source}, not from ${own.join(" or ")}. ${REASSIGN_HINT}`,
    );
}

/** Hands every failure of one source to another, and tells how many. Each keeps its state and its place in line. */
export async function reassign(
  store: FailureStore,
  from: string,
  to: string,
  origin: string,
  by: string | undefined,
): Promise<number> {
  let count = 0;
  for (let isWhole = false; !isWhole; ) {
    isWhole = true;
    // In line order, so that none is first in its new line while an earlier one has yet to come.
    for await (const chunk of inLineOrder(store, { source: from }, KEPT_STATES)) {
      const action = { action: "reassigned", by, detail: `from ${from}` } as const;
      const applied = await store.write(
        chunk.map((failure) => revise(failure, { source: to, progress: { origin, ...failure.progress } }, action)),
      );
      count += applied.filter(Boolean).length;
      isWhole = !applied.includes(false);
      if (!isWhole) break;
    }
  }
  return count;
}
