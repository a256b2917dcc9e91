import { type Exact, isWhole } from "./arithmetic.ts";
import { EvaluationError } from "./evaluation.ts";
import type { Kind, Value, ValuesByKind } from "./values.ts";

/** One way to call a function or an operator. `x.f(y)` is `f(x, y)`. */
export interface Overload {
  takes: readonly Kind[];
  gives: Kind;
  run(...values: Value[]): Value;
}

export type Functions = Readonly<Record<string, readonly Overload[]>>;

export function on<const Takes extends readonly Kind[], Gives extends Kind>(
  takes: Takes,
  gives: Gives,
  run: (...values: { -readonly [At in keyof Takes]: ValuesByKind[Takes[At]] }) => ValuesByKind[Gives],
): Overload {
  return { takes, gives, run: run as unknown as Overload["run"] };
}

/** A count or a position. Throws an EvaluationError. */
export function wholeNumber(value: Exact): number {
  if (typeof value === "number" && isWhole(value)) return value;
  throw new EvaluationError("needs a small whole number");
}

/** Throws an EvaluationError unless both lie within `length`, in order. */
export function range(start: Exact, end: Exact, length: number): [start: number, end: number] {
  const [from, to] = [wholeNumber(start), wholeNumber(end)];
  if (from < 0 || from > to || to > length) throw new EvaluationError("is out of range", "Test size() first.");
  return [from, to];
}
