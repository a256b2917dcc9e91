import { EvaluationError } from "./evaluation.ts";
import { type Node, textOf } from "./syntax.ts";
import { type Kind, kindOf, nullRemedy, type Value, type ValuesByKind } from "./values.ts";

/** The values of the variables, by slot. */
export type Frame = Value[];

/** A compiled part of an expression. */
export interface Code {
  kind: Kind;
  run(frame: Frame): Value;
}

/** The names of the variables, by slot. */
export type Variables = readonly string[];

export type Compile = (node: Node, variables: Variables) => Code;

export function failure(node: Node, reason: string, remedy?: string): EvaluationError {
  const error = new EvaluationError(reason, remedy);
  error.text = textOf(node);
  return error;
}

/** Throws an Error now when the code can never give that kind, and later an EvaluationError when it does not. */
export function expecting<Wanted extends Kind>(
  wanted: Wanted,
  { kind, run }: Code,
  node: Node,
): (frame: Frame) => ValuesByKind[Wanted] {
  if (kind === wanted) return run as (frame: Frame) => ValuesByKind[Wanted];
  if (kind !== "dyn") throw new Error(`${textOf(node)} gives ${kind}, where ${wanted} is needed`);
  return (frame) => {
    const value = run(frame);
    const found = kindOf(value);
    if (found !== wanted) throw failure(node, `gives ${found}, where ${wanted} is needed`, nullRemedy([found]));
    return value as ValuesByKind[Wanted];
  };
}
