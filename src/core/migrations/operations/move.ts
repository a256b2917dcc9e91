import { z } from "zod";
import { currentBudget } from "../../json/budget.ts";
import { parsePointer, valueAt } from "../../json/pointer.ts";
import { cloneJson, equalJson, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { defineOperation, type Transform } from "../operation.ts";
import { atPath, fieldPathShape, StepError, without } from "../paths.ts";
import { holderFor, setMember } from "../places.ts";

const fields = z.strictObject({ from: fieldPathShape, to: fieldPathShape });

export const move = defineOperation("move", fields, ({ from, to }) => ({
  path: from,
  moves: [{ from, to, makesParents: true }],
  up: moveField(from, to),
  down: moveField(to, from, checkNoneSlides),
}));

/** The way down drops the copy only while it equals its source. Any other value is real data, and stays. */
export const copy = defineOperation("copy", fields, ({ from, to }) => {
  const { shared, source, target } = fork(from, to);
  if (source.includes("*")) throw new Error("to must start like from, up to the last * of from");
  const depth = target.lastIndexOf("*") + 1;
  const [items, keys] = [target.slice(0, depth), target.slice(depth)];
  const withSource = (change: (item: JsonValue, value: JsonValue) => JsonValue): Transform =>
    atPath(shared, (parent) => {
      const found = valueAt(parent, source);
      // The source may hold the target.
      const value = found === undefined ? found : cloneJson(found);
      return value === undefined ? parent : atPath(items, (item) => change(item, value))(parent);
    });
  return {
    path: from,
    moves: [{ from, to, makesParents: true }],
    copies: true,
    up: withSource((item, value) => {
      if (!Array.isArray(valueAt(item, keys.slice(0, -1))) && equalJson(valueAt(item, keys), value)) return item;
      currentBudget().takeData(value);
      return put(item, keys, cloneJson(value));
    }),
    down: to.startsWith(`${from}/`)
      ? "the copy lies within its source"
      : withSource((item, value) => (equalJson(valueAt(item, keys), value) ? take(item, keys) : item)),
  };
});

function fork(from: string, to: string): Record<"shared" | "source" | "target", string[]> {
  if (from === to) throw new Error("from and to are the same");
  const [left, right] = [parsePointer(from), parsePointer(to)];
  let depth = 0;
  while (depth < Math.min(left.length, right.length) - 1 && left[depth] === right[depth]) depth++;
  return { shared: left.slice(0, depth), source: left.slice(depth), target: right.slice(depth) };
}

function moveField(from: string, to: string, whenAbsent?: (parent: JsonValue, target: string[]) => void): Transform {
  const { shared, source, target } = fork(from, to);
  if ([...source, ...target].includes("*")) throw new Error("from and to must be the same up to their last *");
  return atPath(shared, (parent) => {
    const value = valueAt(parent, source);
    if (value !== undefined) return put(take(parent, source), target, value);
    whenAbsent?.(parent, target);
    return parent;
  });
}

/** An item that cannot be put back would leave its position to the next one. */
function checkNoneSlides(parent: JsonValue, target: readonly string[]): void {
  const keys = target.slice(0, -1);
  const items = valueAt(parent, keys);
  if (Array.isArray(items) && valueAt(items, target.slice(-1)) !== undefined)
    throw new StepError(
      `without items from position ${target.at(-1)} on, since the value that belongs there is absent`,
      items,
      keys,
    );
}

/** Also drops the objects that this leaves empty, so that the way down undoes the way up. Arrays and their items stay. */
function take(parent: JsonValue, keys: readonly string[], depth = 0): JsonValue {
  const key = keys[depth] as string;
  const remaining = depth === keys.length - 1 ? undefined : take(valueAt(parent, [key]) as JsonValue, keys, depth + 1);
  if (Array.isArray(parent)) parent.splice(Number(key), 1, ...(remaining ? [remaining] : []));
  else if (!remaining || (isJsonObject(remaining) && Object.keys(remaining).length === 0))
    return without(parent as JsonObject, key);
  else setMember(parent, key, remaining);
  return parent;
}

/** In an array, the items from that position on make room. */
function put(root: JsonValue, keys: readonly string[], value: JsonValue): JsonValue {
  const [holder, key] = [holderFor(root, keys), keys.at(-1) as string];
  const present = valueAt(holder, [key]);
  if (Array.isArray(holder)) holder.splice(Number(key), 0, value);
  else if (present === undefined) setMember(holder, key, value);
  else throw new StepError("absent, since a value moves here", present, keys);
  return root;
}
