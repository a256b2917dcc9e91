import { formatPointer } from "../../core/json/pointer.ts";
import type { JsonObject } from "../../core/json/value.ts";

/** No operation has this key, so a registry does not load while a step still carries it. */
export const DECIDE = "DECIDE";

export type Keys = readonly string[];

export function step(op: string, keys: Keys, fields: JsonObject = {}): JsonObject {
  return { op, path: formatPointer(keys), ...fields };
}

/** Marks a step for a person, unless there is no question. */
export function asking(question: string | false | undefined, proposed: JsonObject): JsonObject {
  return question ? { ...proposed, [DECIDE]: question } : proposed;
}

/** Marks steps that are right only if a guess is. */
export function assuming(guess: string | false | undefined, steps: readonly JsonObject[]): JsonObject[] {
  return steps.map((each) => {
    const question = [`This step assumes that ${guess}; if not, delete it.`, each[DECIDE]].filter(Boolean).join(" ");
    return asking(guess && question, each);
  });
}

/** The expressions of a `compute` step. */
export interface Example {
  expr: string;
  when?: string;
}

export const IF_PRESENT = "value != null";

/** The example stays in the question, so that deleting the mark alone does not put it to work. */
export function needsExpression(keys: Keys, change: string, { expr, when = IF_PRESENT }: Example): JsonObject {
  const advice = `Give an "expr" that fixes old values, such as \`${expr}\` with the "when" \`${when}\`, or delete this step if none occur.`;
  return asking(`${change} ${advice}`, step("compute", keys));
}

/** For a change that neither a path nor an expression can follow. */
export function needsFunction(keys: Keys, change: string): JsonObject {
  const advice = 'Give the "name" of a function in model.ts that fixes old values, or delete this step if none occur.';
  return asking(`${change} ${advice}`, step("call", keys));
}
