import { EvaluationError } from "../expressions/evaluation.ts";
import type { Expression, Scope } from "../expressions/expression.ts";
import { currentBudget } from "../json/budget.ts";
import { ARRAY_INDEX, formatPointer, parsePointer, valueAt } from "../json/pointer.ts";
import { holdsUnknown } from "../json/unknown-fields.ts";
import { getOwn, isJsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { FieldMove } from "./operation.ts";
import { checkReaches, StepError } from "./paths.ts";

/** One of the places that a path with `*` stands for. It may be empty. */
export interface Place extends Scope {
  keys: readonly string[];
  /** Set when the way to it leads through null, so that nothing can be put there. */
  isCutOff: boolean;
}

/** An EvaluationError, and where in the message it came up. */
export class PlaceError {
  readonly error: EvaluationError;
  readonly keys: readonly string[];

  constructor(error: EvaluationError, keys: readonly string[]) {
    this.error = error;
    this.keys = keys;
  }
}

export function placesAt(data: JsonValue, path: readonly string[]): Place[] {
  const places: Place[] = [];
  addPlaces(places, path, path, 0, data, undefined);
  return places;
}

/** `keys` are the path with each `*` before `start` filled in, and `from` is the value there. */
function addPlaces(
  places: Place[],
  path: readonly string[],
  keys: readonly string[],
  start: number,
  from: JsonValue | undefined,
  holder: JsonValue | undefined,
): void {
  let value = from;
  let parent = holder;
  let isCutOff = false;
  for (let depth = start; depth < keys.length; depth++) {
    const key = keys[depth] as string;
    const holdsMembers = Array.isArray(value) || isJsonObject(value);
    if (path[depth] === "*") {
      for (const [name, member] of holdsMembers ? Object.entries(value as object) : [])
        if (!holdsUnknown(name)) addPlaces(places, path, keys.with(depth, name), depth + 1, member, value);
      return;
    }
    isCutOff ||= value === null;
    parent = value;
    value = isJsonObject(value) ? getOwn(value, key) : valueAt(value, [key]);
  }
  places.push({ keys, value, parent, isCutOff });
}

/** Throws a PlaceError. */
export function evaluateAt(expression: Expression, data: JsonValue, place: Place): JsonValue | undefined {
  try {
    return expression.evaluate(data, place);
  } catch (thrown) {
    throw thrown instanceof EvaluationError ? new PlaceError(thrown, place.keys) : thrown;
  }
}

/** The object or array that is to hold the value at `keys`. Missing objects on the way are made. */
export function holderFor(root: JsonValue, keys: readonly string[]): JsonValue {
  let holder = root;
  for (let depth = 0; ; depth++) {
    const key = keys[depth] as string;
    if (!isJsonObject(holder) && !(Array.isArray(holder) && ARRAY_INDEX.test(key)))
      throw new StepError("an object", holder, keys.slice(0, depth));
    if (Array.isArray(holder)) checkReaches(holder, Number(key), keys.slice(0, depth));
    if (depth === keys.length - 1) return holder;
    let member = valueAt(holder, [key]);
    if (member === undefined) {
      currentBudget().takeObjects(1);
      member = {};
      setMember(holder, key, member);
    }
    holder = member;
  }
}

export function setMember(holder: JsonValue, key: string, value: JsonValue): void {
  setOwn(holder as Record<string, JsonValue>, key, value);
}

/** The pointer of what a flow reads, for an expression at `path`. Undefined for a header or a property. */
export function pointerOf([variable, ...keys]: readonly string[], path: string): string | undefined {
  if (variable === "data") return formatPointer(keys);
  if (variable === "value") return path + formatPointer(keys);
  return variable === "parent" ? formatPointer([...parsePointer(path).slice(0, -1), ...keys]) : undefined;
}

export function readsOf(expressions: readonly (Expression | undefined)[], path: string): string[] {
  return expressions.flatMap((each) => each?.flows.flatMap(({ from }) => pointerOf(from, path) ?? []) ?? []);
}

/** Where the values that an expression at `path` reads end up, once its result is put at `target`. */
export function flowsInto(
  { flows }: Expression,
  path: string,
  target: string,
): Record<"moves" | "derives" | "fromHeaders", FieldMove[]> {
  const [moves, derives, fromHeaders]: [FieldMove[], FieldMove[], FieldMove[]] = [[], [], []];
  for (const { from, to, isCopy } of flows) {
    const pointer = pointerOf(from, path);
    if (pointer !== undefined && to) (isCopy ? moves : derives).push({ from: pointer, to: target + formatPointer(to) });
    if (from[0] === "headers" && to) fromHeaders.push({ from: from[1] ?? "*", to: target + formatPointer(to) });
  }
  return { moves, derives, fromHeaders };
}
