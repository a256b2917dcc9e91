import { formatPointer } from "../json/pointer.ts";
import { previewJson } from "../json/stringify.ts";
import { equalJson, getOwn, isJsonObject, type JsonValue } from "../json/value.ts";
import { MASKED, type Mask } from "../masking/mask.ts";
import type { Difference } from "./inspection.ts";

const MOST_DIFFERENCES = 50;

type Side = JsonValue | undefined;

/** Where two values differ, field by field, with sensitive values hidden. `skipsAdded` leaves out fields that are new. */
export function differences(before: Side, after: Side, mask: Mask, { skipsAdded = false } = {}): Difference[] {
  const found: Difference[] = [];
  const show = (value: Side, keys: readonly string[]): string | undefined => {
    if (value === undefined) return undefined;
    // Output in another format than JSON is compared as one text, in which no field can be found.
    const isWholeText = keys.length === 0 && typeof value === "string" && mask.isActive;
    return previewJson(isWholeText ? MASKED : mask.data(value, keys));
  };
  const compare = (old: Side, now: Side, keys: readonly string[]): void => {
    if (old === now || found.length >= MOST_DIFFERENCES) return;
    // A marked field differs as a whole, since its keys are secret too.
    const isOpen = !mask.covers(keys);
    if (isOpen && Array.isArray(old) && Array.isArray(now)) {
      for (let at = 0; at < Math.max(old.length, now.length); at++) compare(old[at], now[at], [...keys, String(at)]);
    } else if (isOpen && isJsonObject(old) && isJsonObject(now)) {
      for (const key of new Set([...Object.keys(old), ...(skipsAdded ? [] : Object.keys(now))]))
        compare(getOwn(old, key), getOwn(now, key), [...keys, key]);
    } else if (!equalJson(old, now)) {
      found.push({ path: mask.path(formatPointer(keys)), before: show(old, keys), after: show(now, keys) });
    }
  };
  compare(before, after, []);
  return found;
}
