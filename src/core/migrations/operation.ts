import type { ZodType } from "zod";
import type { Expression } from "../expressions/expression.ts";
import type { Metadata } from "../expressions/metadata.ts";
import type { JsonValue } from "../json/value.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

/** May change `data` in place. */
export type Transform = (data: JsonValue) => JsonValue;

/** Gets JSON data and returns its replacement, or changes it in place and returns nothing. */
// biome-ignore lint/suspicious/noExplicitAny: the schema, not the compiler, vouches for the argument
export type MigrationFunction = (data: any, message: Metadata) => unknown;

export interface OperationContext {
  functions: Readonly<Record<string, MigrationFunction>>;
  /** @internal That of the version which the migration leads to. */
  readonly schema?: SchemaNode;
  /** @internal The names in which the earlier versions' Avro unions wrap their values. */
  readonly wrappers?: ReadonlySet<string>;
}

/** A value that a step takes from one JSON Pointer to another. `*` stands for every key or index. */
export interface FieldMove {
  from: string;
  to: string;
  /** Set when the way up makes the objects that lead to `to`, and the way down removes those that it empties. */
  makesParents?: boolean;
}

/** Values that a step takes at its path. `upcaster check` generates its messages from them. */
export interface Samples {
  values: readonly JsonValue[];
  /** Set when it takes no others. */
  isExhaustive?: boolean;
}

/** What a step does to the data on the way up, for masking, `check` and codecs. No other code knows an operation by name. */
export interface StepEffects {
  /** The part of the data that it reads and changes, or moves away. All of it by default. */
  path?: string;
  /** Sensitive marks follow these. Empty when every value stays where it is; absent when that is not known. */
  moves?: readonly FieldMove[];
  /** Set when keys under `path` become values, or values keys, so that a marked field there has no path of its own. */
  swapsKeys?: boolean;
  /** Set when it removes the field at `path` without reading it. */
  removes?: boolean;
  /** Set when it gives the field at `path` a value where it is absent. */
  fills?: boolean;
  samples?: { up?: Samples; down?: Samples };
  /** @internal Set when the values that it moves also stay where they were. */
  copies?: boolean;
  /** @internal Set when what it changes counts in another unit afterwards. */
  changesUnit?: boolean;
  /** @internal Set when the values that it does not drop stay as they are. */
  onlyDrops?: boolean;
  /** @internal What its expressions read. */
  reads?: readonly string[];
  /** @internal Values that it makes from others, which are then as sensitive as those. */
  derives?: readonly FieldMove[];
  /** @internal Values that it makes from headers, each `from` a header's name. */
  fromHeaders?: readonly FieldMove[];
  /** @internal Its `when`. */
  condition?: Expression;
  /** @internal All that it evaluates on the way up. */
  expressions?: readonly Expression[];
  /** @internal The versioned name of the messages that it makes, and what goes into them. */
  emits?: { type: string } & Required<Pick<StepEffects, "moves" | "derives" | "fromHeaders">>;
  /** @internal Set when the message goes no further where the condition holds. */
  ends?: boolean;
  /** @internal For a step that `emits` or `ends`: the data of the new messages, or undefined where it does not run. */
  divert?(data: JsonValue): JsonValue[] | undefined;
}

/** `down` is the inverse, or the reason why there is none. */
export interface Directions extends StepEffects {
  up: Transform;
  down: Transform | string;
}

export interface Operation<Fields = unknown> {
  readonly name: string;
  /** The keys beside `op`. */
  readonly fields: ZodType<Fields>;
  /** Runs at load, once for steps that are written alike. Throws an Error for fields that make no sense together. */
  compile(fields: Fields, context: OperationContext): Directions;
}

/** Infers the type of `compile`'s fields from their shape. */
export function defineOperation<Fields>(
  name: string,
  fields: ZodType<Fields>,
  compile: Operation<Fields>["compile"],
): Operation<Fields> {
  return { name, fields, compile };
}

/** The operation that goes the other way. */
export function inverseOf<Fields>(name: string, { fields, compile }: Operation<Fields>): Operation<Fields> {
  return defineOperation(name, fields, (written, context) => {
    const { up, down, moves, samples, ...effects } = compile(written, context);
    if (typeof down === "string") throw new Error(down);
    return {
      ...effects,
      up: down,
      down: up,
      moves: moves?.toReversed().map(({ from, to }) => ({ from: to, to: from })),
      samples: samples && { up: samples.down, down: samples.up },
    };
  });
}
