import { MASKED, type Mask } from "../core/masking/mask.ts";
import type { Cause, Failure, FailureGroup } from "../io/stores/failure.ts";

// What is stored was masked under the marks of its day. These apply today's.

export function maskedFailure<Stored extends Failure>(failure: Stored, mask: Mask): Stored {
  if (mask.paths.isEmpty) return failure;
  const { fault, progress, history, orderKey } = failure;
  return {
    ...failure,
    fault: mask.fault(fault),
    progress: { ...progress, messageId: mask.label(progress.messageId) },
    // A short key, such as a card number, can be found from its digest by trying each.
    orderKey: orderKey && MASKED,
    history: history?.map((entry) => ({
      ...entry,
      detail: entry.detail && mask.fault({ ...fault, message: entry.detail }).message,
    })),
  };
}

/** An offending value, by its place alone. */
export function maskedValue(value: string, { code, type, path, overflow }: Omit<Cause, "id">, mask: Mask): string {
  if (mask.paths.isEmpty) return value;
  // Values from many places, or a whole body, row or line.
  const isPathless = overflow || (path === "" && code !== "UNKNOWN_VERSION" && mask.paths.mayBeIn(type));
  return isPathless ? MASKED : mask.found(value, path);
}

/** `mask` hides by place alone. That is too little for a sentence, which may quote any field, so it is left out. */
export function maskedGroups(groups: FailureGroup[], mask: Mask): FailureGroup[] {
  if (mask.paths.isEmpty) return groups;
  return groups.map((group) => {
    const counts = new Map<string, number>();
    for (const { value, count } of group.values) {
      const shown = maskedValue(value, group, mask);
      counts.set(shown, (counts.get(shown) ?? 0) + count);
    }
    const values = Array.from(counts, ([value, count]) => ({ value, count })).sort((a, b) => b.count - a.count);
    return { ...group, path: mask.path(group.path), values, message: undefined };
  });
}
