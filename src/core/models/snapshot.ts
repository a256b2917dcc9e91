import { Decimal } from "../json/decimal.ts";

type Members = Record<string, unknown>;

/** Gives a function that undoes later changes to the fields, items and Dates within `value`. Undefined for a scalar. */
export function snapshot(value: unknown): (() => void) | undefined {
  if (!isMutable(value)) return undefined;
  const saved = new Map<object, number | Members>([[value, stateOf(value)]]);
  for (const state of saved.values()) {
    if (typeof state === "number") continue;
    for (const member of Object.values(state))
      if (isMutable(member) && !saved.has(member)) saved.set(member, stateOf(member));
  }
  return () => saved.forEach(restore);
}

function isMutable(value: unknown): value is object {
  return typeof value === "object" && value !== null && !(value instanceof Decimal) && !ArrayBuffer.isView(value);
}

function stateOf(object: object): number | Members {
  return object instanceof Date ? object.getTime() : ((Array.isArray(object) ? [...object] : { ...object }) as Members);
}

function restore(state: number | Members, object: object): void {
  const members = object as Members;
  if (typeof state === "number") (object as Date).setTime(state);
  else if (Array.isArray(state)) {
    if (members.length !== state.length) members.length = state.length;
    for (let at = 0; at < state.length; at++) if (!Object.is(members[at], state[at])) members[at] = state[at];
  } else {
    const [keys, now] = [Object.keys(state), Object.keys(members)];
    const hasSameKeys = keys.length === now.length && keys.every((key, at) => key === now[at]);
    if (!hasSameKeys) for (const key of now) if (!isAccessor(members, key)) delete members[key];
    for (const key of keys) {
      if ((hasSameKeys && Object.is(members[key], state[key])) || isAccessor(members, key)) continue;
      Object.defineProperty(members, key, { value: state[key], writable: true, enumerable: true, configurable: true });
    }
  }
}

function isAccessor(object: object, key: string): boolean {
  return Object.getOwnPropertyDescriptor(object, key)?.get !== undefined;
}
