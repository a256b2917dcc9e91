import { FaultError } from "../../base/fault.ts";
import { formatPointer, startsWithKeys } from "../json/pointer.ts";
import { shorten } from "../json/stringify.ts";

export type Keys = readonly string[];

/** Where in the sent payload a migrated value comes from. */
export interface Origin {
  /** None for a new value, and several when that cannot be told. */
  readonly sources: readonly Keys[];
  /** The field that its key stands for, whatever it holds and is called now. */
  readonly field?: Keys;
  /** Set when it no longer counts in the unit that was sent. */
  readonly isConverted?: boolean;
}

/** By a value's place in the migrated data. */
export type Origins = (keys: Keys) => Origin;

/** The origins in a body that has the payload at `path`. The rest of it has stayed where it was. */
export function originsAround(path: Keys, inner: Origins): Origins {
  if (path.length === 0) return inner;
  const outward = (keys: Keys): Keys => [...path, ...keys];
  const lists = new WeakMap<readonly Keys[], Keys[]>();
  return (keys) => {
    if (keys.length <= path.length || !startsWithKeys(keys, path)) return { sources: [keys], field: keys };
    const origin = inner(keys.slice(path.length));
    const sources = lists.get(origin.sources) ?? origin.sources.map(outward);
    lists.set(origin.sources, sources);
    return { ...origin, sources, field: origin.field && outward(origin.field) };
  };
}

/**
 * Makes a function that gives what the value at `keys` was sent as. That throws a FaultError when it may come from several
 * that were sent as different types.
 */
export function sentFinder<Sent>(
  origins: Origins,
  sentAt: (source: Keys) => Sent | undefined,
  isSameType: (left: Sent, right: Sent) => boolean,
): (keys: Keys) => Sent | undefined {
  // Many values can share one long list.
  const known = new WeakMap<readonly Keys[], Sent | undefined>();
  return (keys) => {
    const { sources } = origins(keys);
    if (known.has(sources)) return known.get(sources);
    const [first, ...others] = sources.flatMap((source) => sentAt(source) ?? []) as Sent[];
    if (first && others.some((other) => !isSameType(first, other))) {
      throw faultAt(
        keys,
        "The value may come from any of several that the producer wrote as different types",
        "Move it with rename, move or remove, which keep each value's type, or give the destination another output.",
      );
    }
    known.set(sources, first);
    return first;
  };
}

/** What a value's key was called, if that was in the object which was sent at `object`. */
export function keyWithin(object: Keys, { field }: Origin): string | undefined {
  return field?.length === object.length + 1 && startsWithKeys(field, object) ? field.at(-1) : undefined;
}

/** For a value that cannot be written. */
export function faultAt(keys: Keys, message: string, remedy: string, expected?: string): FaultError {
  const path = shorten(formatPointer(keys), 500);
  return new FaultError("PUBLISH_FAILED", path ? `At ${path}: ${message}` : message, { path, expected, remedy });
}

/** Throws the FaultError of a value that a convention's form cannot hold. */
export function cannotHoldAt(keys: Keys, convention: string, expected: string): never {
  const remedy = "Change the new version to suit, or give the destination another output.";
  throw faultAt(keys, `The ${convention} form needs ${expected}`, remedy, expected);
}
