import { previewJson } from "../../core/json/stringify.ts";
import { equalJson, isJsonNumber, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import { nameLikeness, plainName } from "./names.ts";
import type { Outline } from "./outline.ts";
import { asking, type Keys, step } from "./step.ts";

const NAME_KEYWORDS = ["x-enum-varnames", "x-enumNames"];
/** As a minimum, it is the type's and says nothing of the codes. */
const LEAST_INT_32 = -(2 ** 31);

/** Between codes and names. `named` is the side with the names. */
export function codeSteps(op: string, coded: Outline, named: Outline, keys: Keys): JsonObject[] {
  const names = (named.values ?? []) as string[];
  const stated = statedNames(coded);
  const matched = stated?.map((name) => names.filter((other) => plainName(other) === plainName(name)));
  const isStated = matched?.every((found) => found.length === 1) ?? false;
  const ordered = isStated ? (matched as string[][]).flat() : names;
  const first = coded.keyword("minimum");
  const codes =
    coded.values?.length === ordered.length
      ? coded.values
      : ordered.map((_name, index) => index + (typeof first === "number" && first > LEAST_INT_32 ? first : 0));
  const values = codes.every((code, index) => code === index)
    ? ordered
    : Object.fromEntries(codes.map((code, index) => [String(code), ordered[index] as string]));
  const question = `The names are paired with the codes ${codes.join(", ")} in the order that the schema lists them. Is that the producer's order?`;
  return [asking(!isStated && question, step(op, keys, { values }))];
}

/** Relabels the old values that `next` no longer takes. */
export function relabelSteps(oldValues: readonly JsonValue[], next: Outline, keys: Keys): JsonObject[] {
  const lost = oldValues.filter((value) => !next.accepts(value));
  if (lost.length === 0) return [];
  const fresh = (next.values ?? []).filter((value) => !oldValues.some((old) => equalJson(old, value)));
  const pairs: [string, JsonValue][] = [];
  const doubts: string[] = [];
  for (const value of lost) {
    const same = (next.values ?? []).filter((other) => plainName(String(other)) === plainName(String(value)));
    const [near] = fresh
      .map((other) => ({ other, likeness: nameLikeness(String(value), String(other)) }))
      .filter(({ likeness }) => likeness > 0 || (lost.length === 1 && fresh.length === 1))
      .sort((a, b) => b.likeness - a.likeness);
    const isLabel = typeof value !== "object" || isJsonNumber(value);
    const target = isLabel ? (same[0] ?? near?.other) : undefined;
    if (target !== undefined) pairs.push([String(value), target]);
    if (target === undefined) doubts.push(`What becomes of ${previewJson(value)}?`);
    else if (same.length !== 1) doubts.push(`Does ${previewJson(value)} become ${previewJson(target)}?`);
  }
  const choices = next.values ? ` The new values are ${previewJson(next.values)}.` : "";
  const proposed = step("mapValues", keys, { values: Object.fromEntries(pairs) });
  return [asking(doubts.length > 0 && doubts.join(" ") + choices, proposed)];
}

/** The names that a schema gives its own codes: OpenAPI's extensions, or a title beside each `const`. */
function statedNames(coded: Outline): string[] | undefined {
  const branches = coded.nodes.flatMap(({ oneOf, anyOf }) => oneOf ?? anyOf ?? []);
  const titles = branches.flatMap(({ keywords }) => keywords.title ?? []);
  const lists = [...NAME_KEYWORDS.map((name) => coded.keyword(name)), titles];
  return lists
    .filter(Array.isArray)
    .find((list) => list.length === coded.values?.length)
    ?.map(String);
}
