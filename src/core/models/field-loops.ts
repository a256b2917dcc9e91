// Loops over an object's fields, compiled with a case for each name that its schema declares. V8 reads and writes a
// name that stands in the code several times faster than one in a variable. Names enter the code as string literals.

import { Decimal } from "../json/decimal.ts";
import { isJsonObject, type JsonObject, setOwn } from "../json/value.ts";
import { BuildFailure } from "./build-failure.ts";
import type { Origins } from "./origins.ts";
import type { Reviver } from "./revive.ts";
import type { UnchangedTest } from "./unchanged.ts";

/** Cases are tried in turn, so past this many a lookup is quicker. */
const MOST_CASES = 64;

/** The revivers for a value and for what it holds. */
export interface Structure {
  readonly declared: readonly string[];
  /** From this index on, all items have one reviver. */
  readonly tupleLength: number;
  readonly scalar: Reviver;
  forKey(name: string): Reviver;
  forIndex(index: number): Reviver;
}

/** Gives a reviver that copies objects and arrays. With `shares`, one whose members all stay as they are is not copied. */
export function compileCopier(structure: Structure, shares: boolean): Reviver {
  const names = structure.declared.slice(0, MOST_CASES);
  const cases = casesFor(
    names,
    (name, index) => `revived = (revive${index} ??= forKey(${name}))(member, origins);
      if (revived !== member) (copy ??= { ...value })[${name}] = revived;`,
  );
  return compile(
    { ...structure, shares, BuildFailure, Decimal, isJsonObject },
    `let reviveItem${names.map((_name, index) => `, revive${index}`).join("")};
    const copyItems = (items, origins) => {
      let copy = shares ? undefined : items.slice();
      for (let index = 0; index < items.length; index++) {
        const item = items[index];
        let revived;
        try {
          revived = (index < tupleLength ? forIndex(index) : (reviveItem ??= forIndex(index)))(item, origins);
        } catch (thrown) {
          throw BuildFailure.under(index, thrown);
        }
        if (revived === item) continue;
        (copy ??= items.slice())[index] = revived;
        // A model may reorder or filter the array, and each item must still find its own fields.
        if (isJsonObject(item)) origins.note(revived, item);
      }
      return copy ?? items;
    };
    return (value, origins) => {
      if (typeof value !== "object" || value === null || value instanceof Decimal) return scalar(value, origins);
      if (Array.isArray(value)) return copyItems(value, origins);
      let copy = shares ? undefined : { ...value };
      for (const key in value) {
        const member = value[key];
        let revived;
        try {
          switch (key) {
            ${cases}
            default:
              revived = forKey(key)(member, origins);
              if (revived !== member) (copy ??= { ...value })[key] = revived;
          }
        } catch (thrown) {
          throw BuildFailure.under(key, thrown);
        }
      }
      return copy ?? value;
    };`,
  );
}

/** Assigns the fields of `data`, each revived. Returns true only when `instance` then has those fields and no others. */
export type Assigner = (instance: object, data: unknown, origins: Origins) => boolean;

/** The fields with a reserved name are left out. */
export function compileAssigner(
  { declared, forKey }: Pick<Structure, "declared" | "forKey">,
  reserved: ReadonlySet<string>,
): Assigner {
  const names = declared.filter((name) => !reserved.has(name)).slice(0, MOST_CASES);
  const cases = casesFor(
    names,
    (name, index) => `instance[${name}] = (revive${index} ??= forKey(${name}))(member, origins);`,
  );
  return compile(
    { forKey, reserved, setOwn, BuildFailure },
    `${names.map((_name, index) => `let revive${index};`).join("")}
    return (instance, data, origins) => {
      let isExact = true;
      for (const key in instance) if (instance[key] !== undefined) isExact = false;
      for (const key in data) {
        const member = data[key];
        try {
          switch (key) {
            ${cases}
            default: {
              const revived = forKey(key)(member, origins);
              if (!reserved.has(key)) instance[key] = revived;
              else if (key === "__proto__") setOwn(instance, key, revived);
              else isExact = false;
            }
          }
        } catch (thrown) {
          throw BuildFailure.under(key, thrown);
        }
      }
      return isExact;
    };`,
  );
}

/** Gives a function that says whether two objects have the same fields. `testOf` is asked once for a declared name. */
export function compileComparer(
  declared: readonly string[],
  testOf: (name: string) => UnchangedTest,
  undeclaredTest: UnchangedTest,
): (built: object, source: JsonObject) => boolean {
  const names = declared.filter((name) => !(name in Object.prototype)).slice(0, MOST_CASES);
  const cases = casesFor(
    names,
    (name, index) =>
      `if (member !== source[${name}] && !(test${index} ??= testOf(${name}))(member, source[${name}])) return false;`,
  );
  return compile(
    { testOf, undeclaredTest },
    `${names.map((_name, index) => `let test${index};`).join("")}
    return (built, source) => {
      if (built.toJSON !== undefined) return false;
      let unmatched = 0;
      for (const key in source) unmatched++;
      // An empty Map or Set has no fields either.
      if (unmatched === 0 && built.constructor !== Object) return false;
      for (const key in built) {
        const member = built[key];
        if (member === undefined) continue;
        unmatched--;
        switch (key) {
          ${cases}
          default:
            if (key === "__proto__" || typeof member === "function" || !undeclaredTest(member, source[key])) return false;
        }
      }
      return unmatched === 0;
    };`,
  );
}

function casesFor(names: readonly string[], statements: (literal: string, index: number) => string): string {
  return names
    .map((name) => JSON.stringify(name))
    .map((literal, index) => `case ${literal}: ${statements(literal, index)} break;`)
    .join("\n");
}

function compile<Compiled>(scope: Record<string, unknown>, body: string): Compiled {
  return new Function(...Object.keys(scope), `"use strict"; ${body}`)(...Object.values(scope));
}
