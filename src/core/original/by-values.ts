import type { Keys, Origin } from "../conventions/origins.ts";
import { traceOf } from "../json/nested-type.ts";
import { overlaps, parsePointer } from "../json/pointer.ts";
import { stringifyJson } from "../json/stringify.ts";
import { equalJson, getOwn, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { StepEffects } from "../migrations/operation.ts";
import { everyTrace, holdsMembers, inPlace, NEW, type Trace, traced } from "./traces.ts";

/** For a change that cannot be repeated on tokens, such as an expression's, a function's or a model's. */
export function traceByValues(before: Trace, after: JsonValue, effects: StepEffects): Trace {
  const { path = "", moves = [], derives, reads = [], condition } = effects;
  const scope = parsePointer(path);
  const readsOwn = reads.some((read) => overlaps(parsePointer(read), scope));
  const isMadeOfOthers = !readsOwn && moves.length + (derives?.length ?? 0) > 0;

  // An expression says which values it copies. Anything else may have moved any value that has left its place.
  const copied = moves.map(({ from }) => parsePointer(from));
  const isCopied = (keys: Keys): boolean => copied.some((from) => keys.length >= from.length && overlaps(from, keys));
  const movable = new ByValue(
    derives
      ? [...everyTrace(before)].flatMap(([each, keys]) => (isCopied(keys) ? each : []))
      : displaced(before, after),
  );
  const objects = new Map<Origin["sources"] | undefined, Trace>();
  for (const [each] of everyTrace(before))
    if (isJsonObject(each.value) && each.sources.length > 0) objects.set(each.sources, each);

  const follow = (value: JsonValue, keys: Keys, there: Trace | undefined, list?: ByValue): Trace => {
    if (!overlaps(scope, keys) && equalJson(there?.value, value)) return inPlace(value, there);
    const isWritten = keys.length >= scope.length;
    const isSame = there !== undefined && equalJson(there.value, value);
    const mayBeCopy = isMadeOfOthers && !condition;
    const carried = isJsonObject(value) ? (traceOf(value) as Trace | undefined)?.sources : undefined;
    let model = (carried !== there?.sources && objects.get(carried)) || undefined;
    if (!model && isSame && !mayBeCopy) return inPlace(value, there);

    let origin: Origin | undefined = model;
    if (!model && isWritten && !(carried && there)) {
      const equal = list?.find(value) ?? movable.find(value);
      // A function may as well have changed the value that was here into one that looks like the other.
      const rival = !derives && there && !holdsMembers(value) && !isAround(there.value) ? there : undefined;
      origin = equal && rival ? anyOf([equal, rival]) : (equal ?? list?.any());
      model = equal;
    }
    if (!origin && (isSame || !isWritten || !isMadeOfOthers || holdsMembers(value))) origin = model = there;
    const field = there ? there.field : derives ? undefined : origin?.field;
    const items =
      model && Array.isArray(value) && !isInOrder(model, value) ? new ByValue([...model.members.values()]) : undefined;
    return traced(value, { ...(origin ?? NEW), field }, (member, key) =>
      follow(member, [...keys, key], items ? undefined : model?.members.get(key), items),
    );
  };
  let now: Set<string> | undefined;
  const isAround = (value: JsonValue): boolean => {
    now ??= new Set(displacedValues(after, before));
    return now.has(stringifyJson(value));
  };
  return follow(after, [], before);
}

/** Whether each item is the one that was at its position, or what was made of that. */
function isInOrder({ value: old, members }: Trace, items: readonly JsonValue[]): boolean {
  if (!Array.isArray(old)) return true;
  const texts = new Set(old.map((item) => stringifyJson(item)));
  const isKept = (at: number): boolean => equalJson(members.get(String(at))?.value, items[at]);
  if (items.length > old.length) return old.every((_, at) => isKept(at));
  return items.length === old.length && items.every((item, at) => isKept(at) || !texts.has(stringifyJson(item)));
}

/** What is no longer in its place. */
function displaced(before: Trace, now: JsonValue | undefined): Trace[] {
  if (equalJson(before.value, now)) return [];
  const holder = (holdsMembers(now ?? null) ? now : {}) as JsonObject;
  return [before, ...[...before.members].flatMap(([key, member]) => displaced(member, getOwn(holder, key)))];
}

/** The JSON of each scalar that is new in its place. */
function displacedValues(value: JsonValue, there: Trace | undefined): string[] {
  if (!holdsMembers(value)) return equalJson(there?.value, value) ? [] : [stringifyJson(value)];
  return Object.entries(value as object).flatMap(([key, member]) => displacedValues(member, there?.members.get(key)));
}

/** One trace for a value that may be any of several. */
function anyOf(traces: readonly Trace[]): Trace {
  const [first, second] = traces as [Trace, ...Trace[]];
  if (!second) return first;
  const members = [...first.members.keys()].map((key): [string, Trace] => [
    key,
    anyOf(traces.flatMap((each) => each.members.get(key) ?? [])),
  ]);
  const sources = [...new Set([...new Set(traces.map((each) => each.sources))].flat())];
  return { value: first.value, sources, members: new Map(members) };
}

/** Values among which a changed one is looked for. */
class ByValue {
  readonly #traces: readonly Trace[];
  #equal: Map<string, Trace> | undefined;
  #any: Trace | undefined;

  constructor(traces: readonly Trace[]) {
    this.#traces = traces;
  }

  find(value: JsonValue): Trace | undefined {
    if (!this.#equal) {
      const groups = new Map<string, Trace[]>();
      for (const trace of this.#traces) {
        const text = stringifyJson(trace.value);
        groups.get(text)?.push(trace) ?? groups.set(text, [trace]);
      }
      this.#equal = new Map(Array.from(groups, ([text, equal]) => [text, anyOf(equal)]));
    }
    return this.#equal.get(stringifyJson(value));
  }

  any(): Trace | undefined {
    if (this.#traces.length > 0) this.#any ??= anyOf(this.#traces);
    return this.#any;
  }
}
