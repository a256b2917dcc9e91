import { overlaps, parsePointer } from "../../json/pointer.ts";
import type { TypeVersion } from "../../registry/registry.ts";

/** A field that is left out of the data. */
export interface Drop {
  /** How long the path is at the object that `keys` start from. */
  from: number;
  keys: readonly string[];
  when: "always" | "unreadable";
}

/** Whether, and when, the field `key` of the object at `path` is left out. */
export function dropAt(
  drops: readonly Drop[],
  path: readonly (string | number)[],
  key: string,
): Drop["when"] | undefined {
  let found: Drop["when"] | undefined;
  for (const { from, keys, when } of drops) {
    if (from + keys.length !== path.length + 1 || found === "always") continue;
    if (keys.every((wanted, index) => wanted === "*" || wanted === String(path[from + index] ?? key))) found = when;
  }
  return found;
}

/** The fields of `java.drop`, and those that a migration is going to remove without any step having looked at them. */
export function dropsOf({ type, index }: TypeVersion): Drop[] {
  const listed = (type.settings.java?.drop ?? []).map(parsePointer);
  const drops = listed.map((keys): Drop => ({ from: 0, keys, when: "always" }));
  const moved: string[][] = [];
  for (const { effects } of type.versions.slice(index + 1).flatMap(({ migration }) => migration?.up ?? [])) {
    const keys = parsePointer(effects.path ?? "");
    moved.push(...(effects.reads ?? []).map(parsePointer));
    if (!effects.removes || effects.condition) moved.push(keys);
    else if (!moved.some((other) => overlaps(keys, other))) drops.push({ from: 0, keys, when: "unreadable" });
  }
  return drops;
}
