import { messageOf } from "../../base/fault.ts";
import { didYouMean } from "../../base/suggest.ts";
import { OverBudget } from "../json/budget.ts";
import { getOwn } from "../json/value.ts";
import { type Code, type Frame, failure } from "./code.ts";
import { EvaluationError, spendOn } from "./evaluation.ts";
import { collectionFunctions } from "./functions/collections.ts";
import { conversions } from "./functions/conversions.ts";
import { numberFunctions } from "./functions/numbers.ts";
import { operators } from "./functions/operators.ts";
import { compilePattern, PATTERN_FUNCTIONS } from "./functions/patterns.ts";
import { textFunctions } from "./functions/texts.ts";
import { timeFunctions } from "./functions/times.ts";
import { MACRO_NAMES } from "./macros.ts";
import type { Functions, Overload } from "./overloads.ts";
import { type Call, type Node, textOf } from "./syntax.ts";
import { type Kind, kindOf, nullRemedy, type Value } from "./values.ts";

const FUNCTIONS: Functions = {
  ...conversions,
  ...numberFunctions,
  ...textFunctions,
  ...collectionFunctions,
  ...timeFunctions,
};

export const FUNCTION_NAMES = [...Object.keys(FUNCTIONS), ...Object.keys(PATTERN_FUNCTIONS), ...MACRO_NAMES];

/** Throws an Error when no overload can fit the operands, whatever the message. */
export function compileCall(call: Call, operands: readonly Code[], node: Node): Code {
  const all = overloadsOf(call);
  const kinds = operands.map(({ kind }) => kind);
  const overloads = all.filter((overload) => fits(overload, kinds));
  const [first] = overloads;
  if (!first) throw new Error(`${textOf(node)} ${mismatch(call.name, kinds, all)}`);
  const [left, right] = kinds;
  if ((call.name === "==" || call.name === "!=") && left !== right && !kinds.includes("dyn"))
    throw new Error(`${textOf(node)} compares ${left} with ${right}, which are never equal`);
  // A list's size costs nothing, however long it is.
  const paysForLists = call.name !== "size";
  const choose = (values: readonly Value[]): Overload => {
    for (const overload of overloads) if (takesAll(overload, values)) return overload;
    const found = values.map(kindOf);
    throw failure(node, mismatch(call.name, found, all), nullRemedy(found));
  };
  const run = (frame: Frame): Value => {
    const values: Value[] = new Array(operands.length);
    for (let at = 0; at < operands.length; at++) {
      const value = (operands[at] as Code).run(frame);
      if (typeof value === "string" || (paysForLists && typeof value === "object")) spendOn(value);
      values[at] = value;
    }
    const overload = choose(values);
    try {
      return overload.run(...values);
    } catch (thrown) {
      if (thrown instanceof EvaluationError) throw failure(node, thrown.reason, thrown.remedy);
      // Such an error may quote the value.
      throw thrown instanceof OverBudget ? thrown : failure(node, "is given a value or a zone that it cannot take");
    }
  };
  return { kind: overloads.every(({ gives }) => gives === first.gives) ? first.gives : "dyn", run };
}

function overloadsOf({ name, operands: [, pattern] }: Call): readonly Overload[] {
  const known = getOwn(operators, name) ?? getOwn(FUNCTIONS, name);
  if (known) return known;
  const withPattern = getOwn(PATTERN_FUNCTIONS, name);
  if (name === "now")
    throw new Error("there is no now(), since a replay must give the same result; see properties.timestamp");
  if (!withPattern) throw new Error(`there is no function "${name}".${didYouMean(name, FUNCTION_NAMES)}`);
  if (pattern?.op !== "value" || typeof pattern.args !== "string")
    throw new Error(`the pattern of ${name} must be written out, as in value.matches('^[A-Z]+$')`);
  try {
    return [withPattern(compilePattern(pattern.args))];
  } catch (error) {
    throw new Error(`${textOf(pattern)} is no RE2 pattern: ${messageOf(error)}`);
  }
}

function fits({ takes }: Overload, kinds: readonly Kind[]): boolean {
  return (
    takes.length === kinds.length &&
    takes.every((kind, at) => [kind, "dyn"].includes(kinds[at] as Kind) || kind === "dyn")
  );
}

function takesAll({ takes }: Overload, values: readonly Value[]): boolean {
  for (let at = 0; at < takes.length; at++)
    if (takes[at] !== "dyn" && takes[at] !== kindOf(values[at] as Value)) return false;
  return true;
}

function mismatch(name: string, kinds: readonly Kind[], overloads: readonly Overload[]): string {
  const listed = (each: readonly Kind[]): string =>
    `(${each.map((kind) => (kind === "dyn" ? "any" : kind)).join(", ")})`;
  return `gives ${listed(kinds)} to ${name}, which takes ${overloads.map(({ takes }) => listed(takes)).join(" or ")}`;
}
