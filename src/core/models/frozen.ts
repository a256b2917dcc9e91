// The fields of a class that declares `passive = "frozen"`, made as the constructor of a generated class makes them.
// They are copies, since the data itself must stay open to change, and may carry marks under symbols.

import { Decimal } from "../json/decimal.ts";
import type { JsonValue } from "../json/value.ts";
import { BuildFailure } from "./build-failure.ts";
import { type Assigner, compileAssigner, type Structure } from "./field-loops.ts";
import type { Reviver } from "./revive.ts";

/** Arrays and plain objects are copied and frozen, at any depth. An instance of any class stays as it is. */
export function frozenCopy(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return Object.freeze(value.map(frozenCopy));
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.freeze(Object.fromEntries(Object.entries(value).map(([key, member]) => [key, frozenCopy(member)])));
}

/** Revives, copies and freezes in one pass. */
export function compileFreezer(structure: Structure): Reviver {
  const { scalar, forIndex } = structure;
  let assign: Assigner | undefined;
  return (value, origins) => {
    if (typeof value !== "object" || value === null || value instanceof Decimal) return scalar(value, origins);
    if (!Array.isArray(value)) {
      const copy = {};
      assign ??= compileAssigner(structure, new Set(["__proto__"]));
      assign(copy, value, origins);
      return Object.freeze(copy);
    }
    const items: unknown[] = value.slice();
    let index = 0;
    try {
      for (; index < items.length; index++) items[index] = forIndex(index)(value[index] as JsonValue, origins);
    } catch (thrown) {
      throw BuildFailure.under(index, thrown);
    }
    return Object.freeze(items);
  };
}
