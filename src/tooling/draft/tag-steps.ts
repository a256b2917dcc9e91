import type { JsonObject } from "../../core/json/value.ts";
import type { Outline } from "./outline.ts";
import { type Keys, step } from "./step.ts";

/** The versions that a migration leads from and to. */
export type Versions = readonly [from: string, to: string];

/** For a constant that changes only in the version that it states, such as `order.created.v1`. */
export function tagSteps(old: Outline, next: Outline, keys: Keys, versions: Versions): JsonObject[] | undefined {
  const [was, is] = [old, next].map(({ values }) => (values?.length === 1 ? values[0] : undefined));
  if (was === undefined || is === undefined || typeof was === "object" || typeof is === "object") return undefined;
  if (!isBumped(String(was), String(is), versions)) return undefined;
  // The way down from mapValues gives text.
  if (typeof was === "string" || keys.length === 0 || keys.at(-1) === "*")
    return [step("mapValues", keys, { values: { [String(was)]: is } })];
  return [step("remove", keys, { restore: was }), step("default", keys, { value: is })];
}

function isBumped(was: string, is: string, [from, to]: Versions): boolean {
  const partsOf = (text: string): string[] => text.match(/\d+|\p{L}+/gu) ?? [];
  const [before = [], after = [], oldVersion = [], newVersion = []] = [was, is, from, to].map(partsOf);
  // A tag may state only the start of the version, as v2 does for 2.1.0.
  for (let length = Math.max(oldVersion.length, newVersion.length); length > 0; length--) {
    const [stated, restated] = [oldVersion.slice(0, length), newVersion.slice(0, length)];
    const bumpsAt = (start: number): boolean =>
      stated.every((part, index) => before[start + index] === part) &&
      before.toSpliced(start, stated.length, ...restated).join() === after.join();
    if (stated.join() !== restated.join() && [...before.keys()].some(bumpsAt)) return true;
  }
  return false;
}
