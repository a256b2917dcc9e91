import type { ZodType } from "zod";
import type { JsonValue } from "../json/value.ts";

/** May change `data` in place. */
export type Transform = (data: JsonValue) => JsonValue;

/** Gets JSON data and returns its replacement, or changes it in place and returns nothing. */
// biome-ignore lint/suspicious/noExplicitAny: the schema, not the compiler, vouches for the argument
export type MigrationFunction = (data: any) => unknown;

export interface OperationContext {
  functions: Readonly<Record<string, MigrationFunction>>;
}

/** `down` is the inverse, or the reason why there is none. */
export interface Directions {
  up: Transform;
  down: Transform | string;
}

export interface Operation<Fields = unknown> {
  readonly name: string;
  /** The keys beside `op`. */
  readonly fields: ZodType<Fields>;
  /** Runs once, at load. Throws an Error for fields that make no sense together. */
  compile(fields: Fields, context: OperationContext): Directions;
}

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
    const { up, down } = compile(written, context);
    if (typeof down === "string") throw new Error(down);
    return { up: down, down: up };
  });
}
