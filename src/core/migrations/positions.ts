import { ARRAY_INDEX, formatPointer, overlaps, POINTER_SYNTAX, parsePointer } from "../json/pointer.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import type { Directions, Transform } from "./operation.ts";
import { placesAt } from "./places.ts";

interface Shortened {
  array: readonly string[];
  /** The positions that steps have taken out, and whether each did so only under a condition. */
  taken: Map<number, boolean>;
}

/**
 * Within one migration, taking an item out of an array does not renumber the others, so `/args/0` and `/args/1` are the
 * first two arguments in whichever order they are moved. Operations know nothing of this: they get the present position.
 */
export class Positions {
  #shortened: Shortened[] = [];

  /** `written` is the next step of the migration, and `compile` compiles it with other fields. */
  renumbered(step: Directions, written: JsonObject, compile: (fields: JsonObject) => Directions): Directions {
    const field = isPointer(written.path) ? "path" : "from";
    const pointer = written[field];
    if (!isPointer(pointer)) return step;
    const keys = parsePointer(pointer);
    const result = this.#shifted(step, keys, (present) => compile({ ...written, [field]: formatPointer(present) }));
    this.#note(step, keys, isPointer(written.to) ? parsePointer(written.to) : undefined);
    return result;
  }

  #shifted(step: Directions, keys: readonly string[], compile: (keys: readonly string[]) => Directions): Directions {
    let [result, present] = [step, keys];
    for (const { array, taken } of this.#shortened) {
      const key = keys[array.length] ?? "";
      if (!ARRAY_INDEX.test(key) || !overlaps(array, keys)) continue;
      const before = [...taken].filter(([position]) => position <= Number(key));
      if (before.length === 0) continue;
      const lead = present.slice(0, array.length);
      const reason = taken.has(Number(key))
        ? `an earlier step has taken position ${key}, and that does not renumber the others`
        : before.some(([, isConditional]) => isConditional) &&
          "an earlier step takes one of its items under a condition, and has to come after this one";
      const refuse: Transform = () => {
        throw new Error(`${formatPointer(keys)} cannot be found: ${reason}`);
      };
      present = present.with(array.length, String(Number(key) - before.length));
      result = byKind(lead, reason ? { up: refuse, down: refuse } : compile(present), result);
    }
    return result;
  }

  #note(
    { removes, moves = [], copies, condition }: Directions,
    keys: readonly string[],
    to: string[] | undefined,
  ): void {
    const array = keys.slice(0, -1);
    const isSame = (left: readonly string[], right: readonly string[] | undefined): boolean =>
      left.length === right?.length && overlaps(left, right);
    if (
      ARRAY_INDEX.test(keys.at(-1) ?? "") &&
      (removes || (!copies && moves.some(({ makesParents }) => makesParents)))
    ) {
      let known = this.#shortened.find((each) => formatPointer(each.array) === formatPointer(array));
      if (!known) {
        known = { array, taken: new Map() };
        this.#shortened.push(known);
      }
      known.taken.set(Number(keys.at(-1)), condition !== undefined);
    }
    // Putting an item in, or changing the array as a whole, numbers it anew.
    this.#shortened = this.#shortened.filter(
      (each) => !isSame(each.array, keys) && !isSame(each.array, to?.slice(0, -1)),
    );
  }
}

function isPointer(value: JsonValue | undefined): value is string {
  return typeof value === "string" && POINTER_SYNTAX.test(value);
}

/** An object may have numbers for keys, and those never shift. */
function byKind(lead: readonly string[], forArray: Directions, otherwise: Directions): Directions {
  const isArray = (data: JsonValue): boolean => placesAt(data, lead).some(({ value }) => Array.isArray(value));
  const [{ down, divert }, other] = [forArray, otherwise.down];
  return {
    ...otherwise,
    up: (data) => (isArray(data) ? forArray : otherwise).up(data),
    down:
      typeof other === "string"
        ? other
        : typeof down === "string"
          ? down
          : (data) => (isArray(data) ? down : other)(data),
    divert:
      otherwise.divert &&
      ((data) => (isArray(data) ? (divert ?? forArray.up)(data) : otherwise.divert?.(data)) as JsonValue[] | undefined),
  };
}
