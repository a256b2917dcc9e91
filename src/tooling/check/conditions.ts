import { add, isExact, toJsonNumber } from "../../core/expressions/arithmetic.ts";
import type { Expression } from "../../core/expressions/expression.ts";
import { ARRAY_INDEX, parsePointer } from "../../core/json/pointer.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { cloneJson, getOwn, isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { sidesOf } from "../../core/migrations/conditions.ts";
import { readsOf } from "../../core/migrations/places.ts";
import type { Step } from "../../core/migrations/step.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import { type Instance, plain } from "../instances/instance.ts";

const MOST_TRIES = 3000;
const MOST_PER_SIDE = 4;

/** The data before the first step and after each, up to one that fails or ends the message. */
export function statesOf(value: JsonValue, steps: readonly Step[]): JsonValue[] {
  const states = [value];
  try {
    for (const step of steps) {
      const data = states.at(-1) as JsonValue;
      if (step.divert(data) && step.effects.ends) break;
      states.push(step.apply(cloneJson(data)));
    }
  } catch {
    // The chain check reports it.
  }
  return states;
}

/** Valid messages of `source` on each side of the next migration's conditions, made by putting in the values that those name. */
export function instancesForConditions(source: TypeVersion, generated: readonly Instance[]): Instance[] {
  const steps = source.type.versions[source.index + 1]?.migration?.up ?? [];
  const likely = generated.filter(({ isFarFetched }) => !isFarFetched).map(({ value }) => value);
  const bySize = likely.toSorted((a, b) => stringifyJson(a).length - stringifyJson(b).length);
  const bases = [...new Set([likely[0], bySize[bySize.length >> 1], bySize.at(-1)])].filter(
    (each) => each !== undefined,
  );
  return steps.flatMap(({ effects }, index) => {
    const { condition, path = "" } = effects;
    if (!condition) return [];
    const before = steps.slice(0, index);
    const fields = [...new Set(readsOf([condition], path).map((pointer) => asSent(pointer, before)))].filter(Boolean);
    const found = new Map<boolean, JsonValue[]>([
      [true, []],
      [false, []],
    ]);
    let tries = 0;
    for (const value of variations(bases, fields.map(parsePointer), valuesNamedIn(condition))) {
      if (tries++ > MOST_TRIES || [...found.values()].every(({ length }) => length >= MOST_PER_SIDE)) break;
      const state = source.schema.fits(value) ? statesOf(value, before)[index] : undefined;
      for (const side of state === undefined ? [] : sidesOf(effects, state)) found.get(side)?.push(value);
    }
    return [...new Set([...found.values()].flatMap((values) => values.slice(0, MOST_PER_SIDE)))].map(plain);
  });
}

/** Where a value was before the steps moved it. */
function asSent(pointer: string, steps: readonly Step[]): string {
  return steps
    .flatMap(({ effects }) => effects.moves ?? [])
    .reduceRight((at, { from, to }) => (`${at}/`.startsWith(`${to}/`) ? from + at.slice(to.length) : at), pointer);
}

/** Undefined stands for an absent field. */
function valuesNamedIn({ literals }: Expression): (JsonValue | undefined)[] {
  const near = literals.flatMap((each): JsonValue[] => {
    if (!isExact(each)) return [each];
    const numbers = [0, 1, -1].map((step) => toJsonNumber(add(each, step)));
    return [...numbers, ...(typeof each === "number" && each > 0 ? [-each, -each - 1] : [])];
  });
  const texts = literals.filter((each) => typeof each === "string");
  return [...new Set([...near, true, false, undefined, null, "", "x", 0, 1]), [], ...texts.map((text) => [text])];
}

/** One field changed, then two, and so on. */
function* variations(
  bases: readonly JsonValue[],
  fields: readonly string[][],
  values: readonly (JsonValue | undefined)[],
): Generator<JsonValue> {
  function* changing(data: JsonValue, start: number, count: number): Generator<JsonValue> {
    if (count === 0) yield data;
    for (let at = start; count > 0 && at < fields.length; at++)
      for (const value of values)
        yield* changing(withValue(data, fields[at] as string[], value) as JsonValue, at + 1, count - 1);
  }
  for (let count = 1; count <= fields.length; count++) for (const base of bases) yield* changing(base, 0, count);
}

function withValue(
  data: JsonValue | undefined,
  [key, ...rest]: readonly string[],
  value: JsonValue | undefined,
): JsonValue | undefined {
  if (key === undefined) return value;
  if (Array.isArray(data) || (data === undefined && key === "*")) {
    const items = data ?? [];
    const position = ARRAY_INDEX.test(key) ? Number(key) : 0;
    const item = withValue(items[position], rest, value);
    return items.toSpliced(position, 1, ...(item === undefined ? [] : [item]));
  }
  const object = isJsonObject(data) ? data : {};
  const name = key === "*" ? (Object.keys(object)[0] ?? "x") : key;
  const member = withValue(getOwn(object, name), rest, value);
  const others = Object.entries(object).filter(([each]) => each !== name);
  return Object.fromEntries(member === undefined ? others : [...others, [name, member]]);
}
