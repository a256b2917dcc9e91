import { z } from "zod";
import { Expression } from "../../expressions/expression.ts";
import { parsePointer } from "../../json/pointer.ts";
import type { JsonValue } from "../../json/value.ts";
import { conditionOf } from "../conditions.ts";
import { type Directions, defineOperation, type Transform } from "../operation.ts";
import { pathShape, StepError } from "../paths.ts";
import { evaluateAt, flowsInto, placesAt, readsOf } from "../places.ts";

// These steps change no data. The pipeline asks their `divert` what else is to happen with the message.
const unchanged: Transform = (data) => data;

export const discard = defineOperation("discard", z.strictObject({ when: z.string() }), ({ when }) => {
  const condition = conditionOf(when) as Expression;
  return {
    ...passing(condition, [], ""),
    ends: true,
    divert: (data) => (holdsForMessage(condition, data) ? [] : undefined),
  };
});

const fields = z.strictObject({
  type: z.string().min(1),
  path: pathShape.default(""),
  expr: z.string().default("value"),
  when: z.string().optional(),
});

/** Makes a message of each value at `path` for which `when` holds, besides the one that is being migrated. */
export const emit = defineOperation("emit", fields, ({ type, path, expr, when }) => {
  const [expression, condition] = [new Expression(expr, "expr"), conditionOf(when)];
  return {
    ...passing(condition, [expression], path),
    emits: { type, ...flowsInto(expression, path, "") },
    divert: messagesAt(path, expression, condition),
  };
});

/** Like `emit`, but in its place. Its `when` is about the whole message, so that it cannot drop some of the values. */
export const become = defineOperation("become", fields, ({ type, path, expr, when }) => {
  const [expression, condition] = [new Expression(expr, "expr"), conditionOf(when)];
  const messagesOf = messagesAt(path, expression, undefined);
  return {
    ...passing(condition, [], ""),
    expressions: condition ? [condition, expression] : [expression],
    reads: [...readsOf([condition], ""), ...readsOf([expression], path)],
    emits: { type, ...flowsInto(expression, path, "") },
    ends: true,
    divert(data) {
      if (condition && !holdsForMessage(condition, data)) return undefined;
      const empty = placesAt(data, parsePointer(path)).find(({ value }) => (value ?? null) === null);
      if (empty) throw new StepError(`a value, since it is to become a ${type}`, empty.value, empty.keys);
      const messages = messagesOf(data);
      if (messages.length > 0) return messages;
      throw new StepError(
        `one with a value at ${path || "its root"} to become a ${type}, or else be dropped by a discard before this step`,
        data,
      );
    },
  };
});

function passing(condition: Expression | undefined, others: readonly Expression[], path: string): Directions {
  const expressions = condition ? [condition, ...others] : others;
  return { path, moves: [], condition, expressions, reads: readsOf(expressions, path), up: unchanged, down: unchanged };
}

function holdsForMessage(condition: Expression, data: JsonValue): boolean {
  return evaluateAt(condition, data, { keys: [], value: data, parent: undefined, isCutOff: false }) === true;
}

function messagesAt(path: string, expression: Expression, condition?: Expression): (data: JsonValue) => JsonValue[] {
  const keys = parsePointer(path);
  return (data) =>
    placesAt(data, keys)
      .filter((place) => (place.value ?? null) !== null && (!condition || evaluateAt(condition, data, place)))
      .map((place) => evaluateAt(expression, data, place))
      .filter((value) => value !== undefined);
}
