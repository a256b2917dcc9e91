import type { Origins } from "../conventions/origins.ts";
import { currentBudget } from "../json/budget.ts";
import { cloneJson, equalJson, isJsonObject, type JsonValue } from "../json/value.ts";
import type { StepEffects, Transform } from "../migrations/operation.ts";
import { type StepWatcher, watching } from "../migrations/watcher.ts";
import { traceByTokens } from "./by-tokens.ts";
import { traceByValues } from "./by-values.ts";
import { asSent, attach, gathered, inPlace, NEW, type Trace, traced } from "./traces.ts";

/** Follows every value of a payload through the steps, so that it can be written as the type that it was sent as. */
export class Tracer implements StepWatcher {
  readonly #sent: Trace;
  /** Only an object can carry its trace. These are for a payload that is none. */
  #last: { data: JsonValue; trace: Trace };
  #decisions: boolean[] = [];

  /** `data` is about to be read and migrated. */
  constructor(data: JsonValue) {
    this.#sent = asSent(cloneJson(data));
    this.#last = { data, trace: this.#sent };
    attach(data, this.#sent);
  }

  apply(effects: StepEffects, transform: Transform, data: JsonValue): JsonValue {
    const before = this.#gathered(data);
    this.#decisions = [];
    const result = transform(data);
    const trace = currentBudget().briefly(() => this.#followed(before, cloneJson(result), effects, transform));
    attach(result, trace);
    if (!isJsonObject(result)) this.#last = { data: result, trace };
    return result;
  }

  decide(holds: () => boolean): boolean {
    const decision = holds();
    this.#decisions.push(decision);
    return decision;
  }

  /** `built` is `migrated`, or what a model made of it. */
  origins(migrated: JsonValue, built: JsonValue): Origins {
    const trace = this.#gathered(migrated);
    const root = built === migrated ? trace : traceByValues(trace, built, {});
    return (keys) => keys.reduce<Trace | undefined>((outer, key) => outer?.members.get(key), root) ?? NEW;
  }

  #gathered(data: JsonValue): Trace {
    const isFresh = data !== this.#last.data && equalJson(data, this.#sent.value);
    return gathered(cloneJson(data), isFresh ? this.#sent : this.#last.trace);
  }

  #followed(before: Trace, after: JsonValue, effects: StepEffects, transform: Transform): Trace {
    const { moves, removes, derives, swapsKeys, changesUnit } = effects;
    if (!moves || derives || swapsKeys) return traceByValues(before, after, effects);
    if (moves.length === 0 && !removes) return changesUnit ? converted(before, after) : inPlace(after, before);
    // A condition cannot read tokens, so it gives its earlier answers.
    const repeated: Transform = (tokens) => {
      const decisions = this.#decisions.values();
      const repeater: StepWatcher = {
        apply: (_effects, inner, data) => inner(data),
        decide: () => decisions.next().value === true,
      };
      return watching(repeater, () => transform(tokens));
    };
    return (
      traceByTokens(before, after, repeated, false) ??
      traceByTokens(before, after, repeated, true) ??
      traceByValues(before, after, {})
    );
  }
}

function converted(before: Trace | undefined, value: JsonValue): Trace {
  if (!before || equalJson(before.value, value)) return inPlace(value, before);
  return traced(value, { ...before, isConverted: true }, (member, key) => converted(before.members.get(key), member));
}
