import type { Keys, Origin } from "../conventions/origins.ts";
import { setTrace, traceOf } from "../json/nested-type.ts";
import { isJsonObject, type JsonValue } from "../json/value.ts";

/** The origins of a value and of everything in it. */
export interface Trace extends Origin {
  readonly value: JsonValue;
  readonly members: ReadonlyMap<string, Trace>;
}

export const NEW: Origin = { sources: [] };
const NO_MEMBERS: ReadonlyMap<string, Trace> = new Map();

/** A value's form and its traces before and after a step, and the keys in them for each level above it. */
const TRACED_VALUE_BYTES = 1500;
const TRACED_LEVEL_BYTES = 32;

/** The memory that following `value` through a migration takes at its peak. */
export function tracingBytes(value: JsonValue, depth = 0): number {
  let bytes = TRACED_VALUE_BYTES + depth * TRACED_LEVEL_BYTES;
  if (holdsMembers(value))
    for (const member of Object.values(value as object)) bytes += tracingBytes(member, depth + 1);
  return bytes;
}

export function holdsMembers(value: JsonValue): boolean {
  return Array.isArray(value) || isJsonObject(value);
}

export function traced(
  value: JsonValue,
  { sources, field, isConverted }: Origin,
  traceMember: (member: JsonValue, key: string) => Trace,
): Trace {
  const members = holdsMembers(value)
    ? new Map(Object.entries(value as object).map(([key, member]) => [key, traceMember(member, key)]))
    : NO_MEMBERS;
  return { sources, field, isConverted, value, members };
}

export function asSent(value: JsonValue, keys: Keys = []): Trace {
  return traced(value, { sources: [keys], field: keys }, (member, key) => asSent(member, [...keys, key]));
}

/** For a change that has left every value in its place. */
export function inPlace(value: JsonValue, before: Trace | undefined): Trace {
  return traced(value, before ?? NEW, (member, key) => inPlace(member, before?.members.get(key)));
}

/** Between steps, objects are copied and migrated by themselves, so each carries its own trace. */
export function attach(data: JsonValue, trace: Trace): void {
  if (isJsonObject(data)) setTrace(data, trace);
  for (const [key, member] of trace.members) attach((data as Record<string, JsonValue>)[key] as JsonValue, member);
}

/** The reverse of `attach`. `there` is the trace of the value's place. */
export function gathered(value: JsonValue, there: Trace | undefined): Trace {
  const own = (isJsonObject(value) && (traceOf(value) as Trace | undefined)) || there;
  return traced(value, { ...(own ?? NEW), field: there?.field }, (member, key) =>
    gathered(member, own?.members.get(key)),
  );
}

/** Each value in `trace`, and itself, with the keys that lead there. */
export function* everyTrace(trace: Trace, keys: Keys = []): Generator<[Trace, Keys]> {
  yield [trace, keys];
  for (const [key, member] of trace.members) yield* everyTrace(member, [...keys, key]);
}
