import { z } from "zod";
import { Expression } from "../expressions/expression.ts";
import { ARRAY_INDEX, overlaps, parsePointer, valueAt } from "../json/pointer.ts";
import { cloneJson, equalJson, type JsonValue } from "../json/value.ts";
import type { Directions, StepEffects, Transform } from "./operation.ts";
import { StepError } from "./paths.ts";
import { evaluateAt, type Place, PlaceError, placesAt, readsOf, setMember } from "./places.ts";
import { currentWatcher } from "./watcher.ts";

export const conditionsShape = z.object({
  when: z.string().optional().describe("The step runs only where this expression is true."),
  inverseWhen: z.string().optional().describe("Where it is undone on the way down, if `when` cannot tell there."),
});

export type Conditions = z.output<typeof conditionsShape>;

export function conditionOf(text: string | undefined, key = "when"): Expression | undefined {
  return text === undefined ? undefined : new Expression(text, key, "bool");
}

/** The condition for the way down, or the reason why there is none. `when` serves if the step changes nothing that it reads. */
export function inverseCondition(
  when: Expression | undefined,
  inverseWhen: string | undefined,
  { path = "", moves = [], copies }: StepEffects,
): Expression | string | undefined {
  if (inverseWhen !== undefined || !when) return conditionOf(inverseWhen, "inverseWhen");
  const changed = [...(copies ? [] : [path]), ...moves.map(({ to }) => to)].map(parsePointer);
  // An array's other items may shift.
  const touched = changed.map((keys) => (ARRAY_INDEX.test(keys.at(-1) ?? "") ? keys.slice(0, -1) : keys));
  const isStable = readsOf([when], path).every((read) => !touched.some((keys) => overlaps(keys, parsePointer(read))));
  return isStable ? when : '"when" reads what the step changes; give "inverseWhen"';
}

/** Any operation's step, run only where its conditions hold. `target` is where the way up leaves the value. */
export function conditional(step: Directions, { when, inverseWhen }: Conditions, target?: string): Directions {
  const { path = "", moves = [] } = step;
  const within = path.slice(0, `${path}/`.lastIndexOf("/*/") + 1);
  if (moves.some(({ from, to }) => !from.startsWith(within) || !to.startsWith(within)))
    throw new Error('"when" cannot be used, since the step moves values out of the items that it picks');
  const condition = conditionOf(when);
  const inverse = inverseCondition(condition, inverseWhen, step);
  const undo = (down: Transform): Transform | string =>
    typeof inverse === "string" ? inverse : onlyWhere(inverse, inverse === condition ? path : (target ?? path), down);
  return {
    ...step,
    condition,
    expressions: condition && [condition],
    reads: readsOf([condition], path),
    up: onlyWhere(condition, path, step.up),
    down: typeof step.down === "string" ? step.down : undo(step.down),
  };
}

function onlyWhere(condition: Expression | undefined, path: string, transform: Transform): Transform {
  if (!condition) return transform;
  const keys = parsePointer(path);
  const lead = keys.slice(0, keys.lastIndexOf("*") + 1);
  const itemOf = (data: JsonValue, place: Place): JsonValue => valueAt(data, place.keys.slice(0, lead.length)) ?? null;
  /** The step gets a message that holds this item alone. */
  const changed = (item: JsonValue, place: Place): JsonValue => {
    try {
      const alone = lead.reduceRight((inner: JsonValue, key) => (key === "*" ? [inner] : { [key]: inner }), item);
      return valueAt(
        transform(alone),
        lead.map((key) => (key === "*" ? "0" : key)),
      ) as JsonValue;
    } catch (thrown) {
      if (thrown instanceof StepError) thrown.keys.splice(0, lead.length, ...place.keys.slice(0, lead.length));
      throw thrown;
    }
  };
  const holds = (data: JsonValue, place: Place): boolean => {
    try {
      return evaluateAt(condition, data, place) === true;
    } catch (thrown) {
      // The answer is not needed where the step has nothing to do, as for an absent field.
      const item = itemOf(data, place);
      if (thrown instanceof PlaceError && isIdle(() => equalJson(changed(cloneJson(item), place), item))) return false;
      throw thrown;
    }
  };
  return (data) => {
    const watcher = currentWatcher();
    const chosen = placesAt(data, keys).filter((place) =>
      watcher ? watcher.decide(() => holds(data, place)) : holds(data, place),
    );
    if (lead.length === 0) return chosen.length > 0 ? transform(data) : data;
    for (const place of chosen) {
      const holder = valueAt(data, place.keys.slice(0, lead.length - 1)) as JsonValue;
      setMember(holder, place.keys[lead.length - 1] as string, changed(itemOf(data, place), place));
    }
    return data;
  };
}

function isIdle(leavesAsItIs: () => boolean): boolean {
  try {
    return leavesAsItIs();
  } catch {
    return false;
  }
}

/** What a step's condition says at each of its places, where it has an answer. */
export function sidesOf({ condition, path = "" }: StepEffects, data: JsonValue): boolean[] {
  return placesAt(data, parsePointer(path)).flatMap((place) => {
    try {
      return condition ? [evaluateAt(condition, data, place) === true] : [];
    } catch {
      return [];
    }
  });
}
