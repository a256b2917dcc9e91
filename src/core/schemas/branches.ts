import { formatPointer, valueAt } from "../json/pointer.ts";
import { shorten } from "../json/stringify.ts";
import { equalJson, getOwn, isJsonObject, type JsonValue } from "../json/value.ts";
import { allowedTypes, applicableNodes, typeOf } from "./navigate.ts";
import { below, missing, nameOf, type RawViolation, wrongChoice, wrongType } from "./raw-violation.ts";
import type { Judge } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";

const LONGEST_LIST = 400;

/** How well an object's properties suit one alternative. */
interface Likeness {
  /** Properties with fixed values that the object has right, and those it has wrong. */
  rightTags: number;
  wrongTags: RawViolation[];
  /** Properties that the alternative declares. */
  known: number;
}

/** Why `data` fits none of `branches`, told for the one it was evidently meant as. */
export function explainBranches(branches: readonly SchemaNode[], data: JsonValue, judge: Judge): RawViolation {
  const type = typeOf(data);
  const sameType = branches.filter((branch) => allowedTypes(branch).has(type));
  if (sameType.length === 0) {
    const choices = branches.map(choicesOf);
    if (choices.every((list) => list !== undefined)) return wrongChoice(distinct(choices.flat()));
    return wrongType(new Set(branches.flatMap((branch) => [...allowedTypes(branch)])));
  }
  const rated = sameType.map((branch) => ({ branch, ...likeness(branch, data) }));
  const tagged = best(rated, ({ rightTags, wrongTags }) => (wrongTags.length === 0 ? 1 : -1 / (1 + rightTags)));
  const unknownTag = tagged.length > 1 ? sharedWrongTag(tagged) : undefined;
  if (unknownTag) return unknownTag;
  const closest = best(
    best(tagged, ({ rightTags }) => rightTags),
    ({ known }) => known,
  );
  const raws = closest.map(({ branch }) => judge.firstViolation(branch, data) as RawViolation);
  return merge(
    best(raws, ({ keys }) => keys.length),
    data,
  );
}

/** Why a `oneOf` fails when the branches at the `fitting` indexes all fit. */
export function ambiguous(branches: readonly SchemaNode[], fitting: readonly number[]): RawViolation {
  const both = fitting.slice(0, 2).map((index) => nameOf(branches[index] as SchemaNode));
  const expected = "exactly one alternative";
  return { keys: [], expected, complaint: `must fit ${expected}, but fits both ${both.join(" and ")}` };
}

function likeness(branch: SchemaNode, data: JsonValue): Likeness {
  const result: Likeness = { rightTags: 0, wrongTags: [], known: 0 };
  if (!isJsonObject(data)) return result;
  for (const [key, property] of applicableNodes(branch).flatMap(({ properties = [] }) => [...properties])) {
    const value = getOwn(data, key);
    if (value === undefined) continue;
    result.known++;
    const choices = choicesOf(property);
    if (choices?.some((choice) => equalJson(choice, value))) result.rightTags++;
    else if (choices) result.wrongTags.push(below([key], wrongChoice(choices)));
  }
  return result;
}

function choicesOf(node: SchemaNode): readonly JsonValue[] | undefined {
  for (const { keywords } of applicableNodes(node)) {
    if (keywords.const !== undefined) return [keywords.const];
    if (Array.isArray(keywords.enum)) return keywords.enum;
  }
  return undefined;
}

/** A property whose value no alternative takes, with all the values that some alternative would. */
function sharedWrongTag(rated: readonly Likeness[]): RawViolation | undefined {
  for (const { keys } of rated[0]?.wrongTags ?? []) {
    const lists = rated.map(({ wrongTags }) => wrongTags.find((tag) => tag.keys[0] === keys[0])?.choices);
    if (lists.every((list) => list !== undefined)) return below(keys, wrongChoice(distinct(lists.flat())));
  }
  return undefined;
}

/** Joins equally telling violations where they speak of one value, or all miss a property. */
function merge(raws: readonly RawViolation[], data: JsonValue): RawViolation {
  const first = raws[0] as RawViolation;
  const paths = [...new Set(raws.map(({ keys }) => formatPointer(keys)))];
  if (paths.length > 1) {
    if (raws.some(({ keys }) => valueAt(data, keys) !== undefined)) return first;
    return { ...first, complaint: `or ${shorten(paths.slice(1).join(" or "), LONGEST_LIST)} ${missing("").complaint}` };
  }
  const lists = raws.map(({ choices }) => choices);
  if (lists.every((list) => list !== undefined)) return below(first.keys, wrongChoice(distinct(lists.flat())));
  if (raws.some(({ complaint }) => complaint)) return first;
  const expected = [...new Set(raws.map((raw) => raw.expected))].join(" or ");
  return {
    keys: first.keys,
    expected: shorten(expected, LONGEST_LIST),
    remedy: raws.find((raw) => raw.remedy)?.remedy,
  };
}

function best<T>(candidates: readonly T[], score: (candidate: T) => number): T[] {
  const top = Math.max(...candidates.map(score));
  return candidates.filter((candidate) => score(candidate) === top);
}

function distinct(values: readonly JsonValue[]): JsonValue[] {
  return [...new Set(values)];
}
