import { z } from "zod";
import { currentBudget } from "../../json/budget.ts";
import { parsePointer, valueAt } from "../../json/pointer.ts";
import { getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { defineOperation, type Transform } from "../operation.ts";
import { atPath, fieldPathShape, StepError, without } from "../paths.ts";

export const move = defineOperation(
  "move",
  z.strictObject({ from: fieldPathShape, to: fieldPathShape }),
  ({ from, to }) => {
    if (from === to) throw new Error("from and to are the same");
    return {
      path: from,
      moves: [{ from, to, makesParents: true }],
      up: moveField(parsePointer(from), parsePointer(to)),
      down: moveField(parsePointer(to), parsePointer(from)),
    };
  },
);

function moveField(from: string[], to: string[]): Transform {
  let shared = 0;
  while (shared < Math.min(from.length, to.length) - 1 && from[shared] === to[shared]) shared++;
  const [source, target] = [from.slice(shared), to.slice(shared)];
  if ([...source, ...target].includes("*")) throw new Error("from and to must be the same up to their last *");
  return atPath(from.slice(0, shared), (parent) => {
    const value = valueAt(parent, source);
    return value === undefined ? parent : put(take(parent, source), target, value);
  });
}

/** Also drops the objects that this leaves empty, so that the way down undoes the way up. */
function take(parent: JsonValue, keys: readonly string[], depth = 0): JsonObject {
  if (!isJsonObject(parent)) throw new StepError("an object, since an array's items cannot be moved", parent);
  const key = keys[depth] as string;
  const remaining = depth === keys.length - 1 ? undefined : take(parent[key] as JsonValue, keys, depth + 1);
  if (!remaining || Object.keys(remaining).length === 0) return without(parent, key);
  parent[key] = remaining;
  return parent;
}

function put(root: JsonObject, keys: readonly string[], value: JsonValue): JsonObject {
  let parent = root;
  for (let depth = 0; depth < keys.length; depth++) {
    const key = keys[depth] as string;
    const isLast = depth === keys.length - 1;
    const present = getOwn(parent, key);
    if (present === undefined && !isLast) currentBudget().takeObjects(1);
    const member = present ?? (isLast ? value : {});
    if (present === undefined) setOwn(parent, key, member);
    else if (isLast || !isJsonObject(present))
      throw new StepError(isLast ? "absent, since a value moves here" : "an object", present, keys.slice(0, depth + 1));
    parent = member as JsonObject;
  }
  return root;
}
