import { compareNumbers, type Exact, negate, plainText, type Rounding, round } from "../arithmetic.ts";
import { EvaluationError } from "../evaluation.ts";
import { type Functions, type Overload, on, wholeNumber } from "../overloads.ts";

function rounded(rounding: Rounding): Overload[] {
  return [
    on(["number"], "number", (value) => round(value, 0, rounding)),
    on(["number", "number"], "number", (value, places) => round(value, wholeNumber(places), rounding)),
  ];
}

function fixed(value: Exact, places: Exact): string {
  const count = Math.max(0, wholeNumber(places));
  if (compareNumbers(round(value, count, "trunc"), value) === 0) return plainText(value, count);
  throw new EvaluationError(
    `has more than ${count} places`,
    `Round it first, as in fixed(round(x, ${count}), ${count}).`,
  );
}

export const numberFunctions: Functions = {
  round: rounded("half-up"),
  roundEven: rounded("half-even"),
  floor: rounded("floor"),
  ceil: rounded("ceil"),
  trunc: rounded("trunc"),
  abs: [on(["number"], "number", (value) => (compareNumbers(value, 0) < 0 ? negate(value) : value))],
  sign: [on(["number"], "number", (value) => compareNumbers(value, 0))],
  fixed: [on(["number", "number"], "string", fixed)],
};
