import { stringifyJson } from "../json/stringify.ts";
import { isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { formatNamed } from "./formats.ts";
import { matcherFor } from "./patterns/matcher.ts";
import {
  BOUNDS,
  type BoundName,
  boundRule,
  choiceRule,
  multipleRule,
  type Rule,
  requiredRule,
  uniqueRule,
} from "./rules.ts";

export type Test = (data: JsonValue) => boolean;

type TestMaker = (value: never) => Test;

const passing =
  (rule: Rule): Test =>
  (data) =>
    rule(data) === undefined;

const MAKERS: ReadonlyMap<string, TestMaker> = new Map<string, TestMaker>([
  ["enum", (choices: JsonValue[]) => passing(choiceRule(choices))],
  ["const", (choice: JsonValue) => passing(choiceRule([choice]))],
  ["multipleOf", (divisor: number) => passing(multipleRule(divisor))],
  ["uniqueItems", (isUnique: boolean) => (isUnique ? passing(uniqueRule) : () => true)],
  ["format", (name: string) => formatNamed(name)?.fits ?? (() => true)],
  ["pattern", patternTest],
  ["dependentRequired", dependentsTest],
  // A character takes one or two units, so most lengths need no count.
  [
    "minLength",
    (least: number) => (data) => typeof data !== "string" || data.length >= 2 * least || characters(data) >= least,
  ],
  [
    "maxLength",
    (most: number) => (data) => typeof data !== "string" || data.length <= most || characters(data) <= most,
  ],
  ["minItems", (least: number) => (data) => !Array.isArray(data) || data.length >= least],
  ["maxItems", (most: number) => (data) => !Array.isArray(data) || data.length <= most],
  ["minProperties", (least: number) => (data) => !isJsonObject(data) || Object.keys(data).length >= least],
  ["maxProperties", (most: number) => (data) => !isJsonObject(data) || Object.keys(data).length <= most],
  ...(Object.keys(BOUNDS) as BoundName[]).map((name): [string, TestMaker] => [
    name,
    (bound: number) => boundTest(name, bound),
  ]),
]);

/** The same demands repeat all over a registry, and share one test. */
export class ValueTests {
  readonly #assertsFormats: boolean;
  readonly #made = new Map<string, Test>();

  constructor(assertsFormats: boolean) {
    this.#assertsFormats = assertsFormats;
  }

  /** For the keywords that hold no subschema, but for `type` and `required`. */
  of(keywords: Readonly<JsonObject>): Test[] {
    return Object.entries(keywords).flatMap(([name, value]) => {
      const make = MAKERS.get(name);
      if (!make || (name === "format" && !this.#assertsFormats)) return [];
      const key = name + stringifyJson(value);
      const isCount = /(?:Length|Items|Properties)$/.test(name) && isJsonNumber(value);
      if (!this.#made.has(key)) this.#made.set(key, make((isCount ? Number(value) : value) as never));
      return this.#made.get(key) as Test;
    });
  }

  /** Every whole number strictly between the two passes the tests that `of` gives. */
  wholeNumbersPassing(keywords: Readonly<JsonObject>): [above: number, below: number] {
    const { minimum, maximum, format, ...others } = keywords;
    if (Object.keys(others).some((name) => MAKERS.has(name))) return [0, 0];
    const limit = format === undefined || format === "int64" ? 2 ** 63 : format === "int32" ? 2 ** 31 : 0;
    return [Math.max(Number(minimum ?? -limit), -limit), Math.min(Number(maximum ?? limit), limit)];
  }
}

function boundTest(name: BoundName, bound: number): Test {
  const exactly = passing(boundRule(name, bound));
  const nearest = Number(bound);
  const isLower = BOUNDS[name].allows(1);
  return (data) => (typeof data === "number" && data !== nearest ? data > nearest === isLower : exactly(data));
}

function patternTest(pattern: string): Test {
  const matcher = matcherFor(pattern);
  return (data) => typeof data !== "string" || matcher.test(data);
}

function dependentsTest(dependents: Record<string, string[]>): Test {
  const rules = Object.entries(dependents).map(([trigger, names]) => requiredRule(names, trigger));
  return (data) => rules.every((rule) => rule(data) === undefined);
}

function characters(text: string): number {
  let count = 0;
  for (const _character of text) count++;
  return count;
}
