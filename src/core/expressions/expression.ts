import { messageOf } from "../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../base/limits.ts";
import { budgetUnderWay, withBudget } from "../json/budget.ts";
import { shorten } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import { expecting, type Frame } from "./code.ts";
import { compile } from "./compile.ts";
import { EvaluationError } from "./evaluation.ts";
import { flowsOf, literalsOf } from "./flows.ts";
import { currentMetadata } from "./metadata.ts";
import { parseExpression } from "./syntax.ts";
import { toJson, type Value } from "./values.ts";

const VARIABLES = ["value", "parent", "data", "headers", "properties"];

/** Something that an expression reads, and where in its result that can show. `*` is any key or index. */
export interface Flow {
  /** A variable's name, then the keys within it. */
  from: readonly string[];
  /** Undefined when it only decides which other value is taken. */
  to: readonly string[] | undefined;
  /** Whether the value arrives as it is. */
  isCopy: boolean;
}

/** A place in a message. What is absent is null to the expression. */
export interface Scope {
  value: JsonValue | undefined;
  parent: JsonValue | undefined;
}

/** CEL with exact numbers. It does no I/O, and its work counts against the message's budget. */
export class Expression {
  readonly text: string;
  readonly flows: readonly Flow[];
  readonly literals: readonly JsonValue[];
  readonly readsMetadata: boolean;
  readonly #run: (frame: Frame) => Value;

  /** Throws an Error that starts with `key`, the field in which it is written. */
  constructor(text: string, key: string, gives?: "bool") {
    this.text = text;
    try {
      const tree = parseExpression(text);
      const code = compile(tree, VARIABLES);
      this.#run = gives ? expecting(gives, code, tree) : code.run;
      this.flows = flowsOf(tree, new Map(VARIABLES.map((name) => [name, [{ from: [name], to: [], isCopy: true }]])));
      this.literals = literalsOf(tree);
    } catch (error) {
      throw new Error(`"${key}": ${messageOf(error)}`);
    }
    this.readsMetadata = /\b(?:headers|properties)\b/.test(text);
  }

  /** Undefined for an empty optional. Throws an EvaluationError or an OverBudget. */
  evaluate(data: JsonValue, scope: Scope): JsonValue | undefined {
    const budget = budgetUnderWay();
    if (!budget) return withBudget(DEFAULT_LIMITS, () => this.evaluate(data, scope));
    const frame: Frame = [scope.value ?? null, scope.parent ?? null, data];
    if (this.readsMetadata) {
      const { headers, properties } = currentMetadata();
      frame.push(headers, properties);
    }
    const { memory } = budget;
    try {
      const value = this.#run(frame);
      // Only the result stays.
      budget.memory = memory;
      return toJson(value);
    } catch (thrown) {
      if (thrown instanceof EvaluationError) thrown.text = shorten(thrown.text ?? this.text, 200);
      throw thrown;
    }
  }
}
