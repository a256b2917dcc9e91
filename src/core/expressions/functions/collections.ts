import { setOwn } from "../../json/value.ts";
import { add, type Exact, isExact } from "../arithmetic.ts";
import { EvaluationError, reserveList, spend } from "../evaluation.ts";
import { type Functions, type Overload, on, range } from "../overloads.ts";
import { areEqual, compare, keysOf, Optional, type Value, type ValueMap } from "../values.ts";
import { charactersOf } from "./texts.ts";

function sum(items: readonly Value[]): Exact {
  if (!items.every(isExact)) throw new EvaluationError("needs a list of numbers");
  return items.reduce(add, 0);
}

function extreme(sign: 1 | -1): Overload[] {
  const better = (best: Value, item: Value): Value => (compare(item, best) * sign > 0 ? item : best);
  const ofList = (items: Value[]): Value => {
    if (items.length === 0) throw new EvaluationError("is given an empty list", "Test size() first.");
    return items.reduce(better);
  };
  return [on(["list"], "dyn", ofList), on(["dyn", "dyn"], "dyn", better)];
}

function distinct(items: readonly Value[]): Value[] {
  const seen = new Set<Value>();
  const others: Value[] = [];
  return items.filter((item) => {
    if (typeof item === "string") return !seen.has(item) && seen.add(item);
    spend(others.length);
    return !others.some((other) => areEqual(other, item)) && others.push(item);
  });
}

function flatten(items: readonly Value[]): Value[] {
  reserveList(items.reduce((length: number, item) => length + (Array.isArray(item) ? item.length : 1), 0));
  return items.flat();
}

/** The sort is stable. */
export function sortedBy(items: readonly Value[], keys: readonly Value[]): Value[] {
  spend(Math.ceil(items.length * Math.log2(items.length + 1)));
  const order = [...items.keys()].sort((left, right) => compare(keys[left] as Value, keys[right] as Value));
  return order.map((at) => items[at] as Value);
}

function merge(base: ValueMap, over: ValueMap): ValueMap {
  const merged: ValueMap = {};
  for (const map of [base, over]) for (const key of keysOf(map)) setOwn(merged, key, map[key] as Value);
  return merged;
}

export const collectionFunctions: Functions = {
  size: [
    on(["list"], "number", ({ length }) => length),
    on(["string"], "number", (text) => charactersOf(text).length),
    on(["map"], "number", (map) => keysOf(map).length),
    on(["bytes"], "number", ({ length }) => length),
  ],
  sum: [on(["list"], "number", sum)],
  min: extreme(-1),
  max: extreme(1),
  least: extreme(-1),
  greatest: extreme(1),
  first: [on(["list"], "optional", (items) => new Optional(items[0]))],
  last: [on(["list"], "optional", (items) => new Optional(items.at(-1)))],
  slice: [
    on(["list", "number", "number"], "list", (items, start, end) => items.slice(...range(start, end, items.length))),
  ],
  distinct: [on(["list"], "list", distinct)],
  flatten: [on(["list"], "list", flatten)],
  reverse: [on(["list"], "list", (items) => items.toReversed())],
  sort: [on(["list"], "list", (items) => sortedBy(items, items))],
  keys: [on(["map"], "list", keysOf)],
  values: [on(["map"], "list", (map) => keysOf(map).map((key) => map[key] as Value))],
  merge: [on(["map", "map"], "map", merge)],
};
