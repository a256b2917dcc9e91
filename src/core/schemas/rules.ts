import { Decimal } from "../json/decimal.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { findDuplicate } from "./duplicates.ts";
import { formatNamed } from "./formats.ts";
import type { JsonType } from "./keywords.ts";
import { comparerTo, type JsonNumber, multipleTest } from "./numbers.ts";
import { limitWords, missing, nameOf, type RawViolation, wrongChoice, wrongCount, wrongType } from "./raw-violation.ts";
import type { SchemaNode } from "./schema-node.ts";

/** A check that stands in for a keyword where Ajv's own would round, throw or be slow. */
export type Rule = (data: JsonValue) => RawViolation | undefined;

/** Judges values against other nodes than the one being checked. */
export interface Judge {
  fits(node: SchemaNode, data: JsonValue): boolean;
  firstViolation(node: SchemaNode, data: JsonValue): RawViolation | undefined;
  /** As `raw`, remembered for each object and array of the message. */
  violationOnce(node: SchemaNode, data: JsonValue): RawViolation | undefined;
}

export const BOUNDS = {
  minimum: { words: "at least", allows: (order: number): boolean => order >= 0 },
  maximum: { words: "at most", allows: (order: number): boolean => order <= 0 },
  exclusiveMinimum: { words: "more than", allows: (order: number): boolean => order > 0 },
  exclusiveMaximum: { words: "less than", allows: (order: number): boolean => order < 0 },
};

export type BoundName = keyof typeof BOUNDS;

export function outOfBound(name: BoundName, bound: JsonNumber): RawViolation {
  return { keys: [], expected: `${BOUNDS[name].words} ${bound}` };
}

export function boundRule(name: BoundName, bound: JsonNumber): Rule {
  const compare = comparerTo(bound);
  const { allows } = BOUNDS[name];
  return (data) => (!isJsonNumber(data) || allows(compare(data)) ? undefined : outOfBound(name, bound));
}

export function multipleRule(divisor: JsonNumber): Rule {
  const isMultiple = multipleTest(divisor);
  const raw = { keys: [], expected: `a multiple of ${divisor}` };
  return (data) => (!isJsonNumber(data) || isMultiple(data) ? undefined : raw);
}

export function decimalTypeRule(types: readonly JsonType[]): Rule {
  const raw = wrongType(types);
  const allowsAll = types.includes("number");
  const allowsWhole = types.includes("integer");
  return (data) => (allowsAll || (allowsWhole && (data as Decimal).isInteger()) ? undefined : raw);
}

export function isPrimitive(value: JsonValue): boolean {
  return typeof value !== "object" || value === null;
}

export function choiceRule(choices: readonly JsonValue[]): Rule {
  const raw = wrongChoice(choices);
  const primitives = new Set(choices.filter(isPrimitive));
  const others = choices.filter((choice) => !isPrimitive(choice));
  return (data) => {
    if (primitives.has(data)) return undefined;
    return (data instanceof Decimal ? choices : others).some((choice) => equalJson(choice, data)) ? undefined : raw;
  };
}

export function formatRule(name: string): Rule | undefined {
  const format = formatNamed(name);
  if (!format) return undefined;
  const { fits, expected, explain } = format;
  return (data) => (fits(data) ? undefined : { keys: [], expected, ...explain?.(String(data)) });
}

export function uniqueRule(data: JsonValue): RawViolation | undefined {
  const pair = Array.isArray(data) ? findDuplicate(data) : undefined;
  return pair && { keys: [String(pair[1])], expected: `different from item ${pair[0]}` };
}

/** Ajv's own keeps an error for each item that does not fit, in quadratic time. */
export function containsRule(wanted: SchemaNode, keywords: Readonly<JsonObject>, judge: Judge): Rule {
  const least = Number(keywords.minContains ?? 1);
  const most = Number(keywords.maxContains ?? Number.POSITIVE_INFINITY);
  return (data) => {
    if (!Array.isArray(data)) return undefined;
    let count = 0;
    for (const item of data) {
      if (judge.fits(wanted, item) && ++count >= least && most >= data.length) return undefined;
    }
    if (count >= least && count <= most) return undefined;
    const [keyword, limit] = count < least ? ["minContains", least] : ["maxContains", most];
    return wrongCount(`${limitWords(keyword, limit, "item that fits", "items that fit")} ${nameOf(wanted)}`, count);
  };
}

/** With a `trigger`, the names are required only of objects that have that property. */
export function requiredRule(names: readonly string[], trigger?: string): Rule {
  return (data) => {
    if (trigger === undefined ? !isJsonObject(data) : !hasProperty(data, trigger)) return undefined;
    const absent = names.find((name) => !Object.hasOwn(data as JsonObject, name));
    return absent === undefined ? undefined : missing(absent, trigger && ` with "${trigger}"`);
  };
}

export function hasProperty(data: JsonValue, name: string): boolean {
  return isJsonObject(data) && Object.hasOwn(data, name);
}
