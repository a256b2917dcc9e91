// Loops over an object's fields, compiled with a case for each name that its schema declares. V8 reads and writes a
// name that stands in the code several times faster than one in a variable. Names enter the code as string literals.

import { type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { BuildFailure } from "./build-failure.ts";
import type { Origins } from "./origins.ts";
import type { UnchangedTest } from "./unchanged.ts";

type Fields = Record<string, unknown>;
type ReviveMember = (member: JsonValue, origins: Origins) => unknown;

/** Cases are tried in turn, so past this many a lookup is quicker. */
const MOST_CASES = 64;

/**
 * Gives a function that copies an object, with each member revived. `reviverOf` is asked once for a declared name.
 * With `shares`, an object whose members all stay as they are is not copied.
 */
export function compileCopier(
  declared: readonly string[],
  reviverOf: (name: string) => ReviveMember,
  shares: boolean,
): (value: JsonObject, origins: Origins) => Fields {
  const names = declared.slice(0, MOST_CASES);
  const cases = casesFor(
    names,
    (name, index) => `revived = (revive${index} ??= reviverOf(${name}))(member, origins);
      if (revived !== member) (copy ??= { ...value })[${name}] = revived;`,
  );
  return compile(
    { reviverOf, BuildFailure },
    `${names.map((_name, index) => `let revive${index};`).join("")}
    return (value, origins) => {
      let copy = ${shares ? "undefined" : "{ ...value }"};
      for (const key in value) {
        const member = value[key];
        let revived;
        try {
          switch (key) {
            ${cases}
            default:
              revived = reviverOf(key)(member, origins);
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

/**
 * Gives a function that assigns all fields of `data` to `instance`, but for the reserved ones.
 * It returns true only when the instance then has those fields and no others.
 */
export function compileAssigner(
  declared: readonly string[],
  reserved: ReadonlySet<string>,
): (instance: object, data: unknown) => boolean {
  const names = declared.filter((name) => !reserved.has(name)).slice(0, MOST_CASES);
  return compile(
    { reserved, setOwn },
    `return (instance, data) => {
      let isExact = true;
      for (const key in instance) if (instance[key] !== undefined) isExact = false;
      for (const key in data) {
        const member = data[key];
        switch (key) {
          ${casesFor(names, (name) => `instance[${name}] = member;`)}
          default:
            if (!reserved.has(key)) instance[key] = member;
            else if (key === "__proto__") setOwn(instance, key, member);
            else isExact = false;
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

function compile<Compiled>(scope: Fields, body: string): Compiled {
  return new Function(...Object.keys(scope), `"use strict"; ${body}`)(...Object.values(scope));
}
