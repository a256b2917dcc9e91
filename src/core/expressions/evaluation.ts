import { CHAR_BYTES, currentBudget, VALUE_BYTES } from "../json/budget.ts";

/** Characters that a pass over a text gets through in the time of one step. */
const CHARS_PER_STEP = 16;

/** An expression has no value for this message. It never quotes the data, which may be sensitive in a form that no mask knows. */
export class EvaluationError {
  readonly reason: string;
  readonly remedy: string | undefined;
  /** The part of the expression that failed. */
  text: string | undefined;

  constructor(reason: string, remedy?: string) {
    this.reason = reason;
    this.remedy = remedy;
  }
}

/** Throws an OverBudget once the message's expressions have done too much. */
export function spend(steps: number): void {
  currentBudget().takeExpressionSteps(steps);
}

/** For one pass over a text or a list. */
export function spendOn(value: unknown): void {
  if (Array.isArray(value)) spend(value.length);
  else if ((typeof value === "string" || value instanceof Uint8Array) && value.length > CHARS_PER_STEP)
    spend(Math.ceil(value.length / CHARS_PER_STEP));
}

/** Call it before a text that may be longer than its parts is made. */
export function reserveText(length: number): void {
  spend(Math.ceil(length / CHARS_PER_STEP));
  currentBudget().take(length * CHAR_BYTES);
}

export function reserveList(length: number): void {
  spend(length);
  currentBudget().take(length * VALUE_BYTES);
}
