import { messageOf } from "../fault.ts";
import { previewJson, stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject } from "../json/value.ts";
import { checkShape, type Problem } from "../problems.ts";
import { didYouMean } from "../suggest.ts";
import type { Directions, Operation, OperationContext } from "./operation.ts";
import { call } from "./operations/call.ts";
import { convert } from "./operations/convert.ts";
import { fromEntries, toEntries } from "./operations/entries.ts";
import { enumToString, stringToEnum } from "./operations/enum.ts";
import { format } from "./operations/format.ts";
import { mapValues } from "./operations/map-values.ts";
import { move } from "./operations/move.ts";
import { fillDefault, remove, set } from "./operations/presence.ts";
import { rename } from "./operations/rename.ts";
import { join, split } from "./operations/split.ts";
import { unwrap, wrap } from "./operations/wrap.ts";
import { Step } from "./step.ts";

export const BUILT_IN_OPERATIONS: readonly Operation[] = [
  enumToString,
  stringToEnum,
  convert,
  split,
  join,
  call,
  mapValues,
  rename,
  move,
  fillDefault,
  set,
  remove,
  wrap,
  unwrap,
  toEntries,
  fromEntries,
  format,
];

export interface MigrationOperation {
  op: string;
  [field: string]: unknown;
}

export interface MigrationContext extends OperationContext {
  file: string;
  /** The user's own. */
  operations?: readonly Operation[];
  /** By their text. A step that many types repeat is compiled and kept once. */
  compiled?: Map<string, Directions>;
}

export interface Migration {
  up: readonly Step[];
  down: readonly Step[] | undefined;
  /** The first step that has no inverse. */
  irreversible: Problem | undefined;
}

export function compileMigration(written: unknown, context: MigrationContext, problems: Problem[]): Migration {
  const { file } = context;
  const known = [...(context.operations ?? []), ...BUILT_IN_OPERATIONS];
  const up: Step[] = [];
  const down: Step[] = [];
  let irreversible: Problem | undefined;
  if (!Array.isArray(written)) problems.push({ file, message: "must be an array of operations" });
  for (const [index, operation] of (Array.isArray(written) ? written : []).entries()) {
    const { op, $comment: _comment, ...keys } = isJsonObject(operation) ? operation : ({} as JsonObject);
    const definition = known.find(({ name }) => name === op);
    const at = `step ${index + 1}${definition ? ` (${op})` : ""}`;
    try {
      const names = known.map(({ name }) => name);
      if (!definition)
        throw new Error(
          `"op" must be one of ${names.join(", ")}; found ${previewJson(op)}.${didYouMean(String(op), names)}`,
        );
      if (keys.DECIDE !== undefined) throw new Error(`is undecided: ${keys.DECIDE} Settle that, then delete "DECIDE".`);
      const isShared = definition !== call && BUILT_IN_OPERATIONS.includes(definition);
      const key = isShared ? stringifyJson(operation) : undefined;
      let directions = key === undefined ? undefined : context.compiled?.get(key);
      if (!directions) {
        const fields = checkShape(definition.fields, keys, { file, at }, problems);
        if (fields === undefined) continue;
        directions = definition.compile(fields, context);
        if (key !== undefined) context.compiled?.set(key, directions);
      }
      up.push(new Step(operation, directions.up, file, at));
      if (typeof directions.down === "string")
        irreversible ??= { file, at, message: `has no way down: ${directions.down}` };
      else down.push(new Step(operation, directions.down, file, `${at}, on the way down`));
    } catch (error) {
      problems.push({ file, at, message: messageOf(error) });
    }
  }
  // Copies have no spare room, which adds up over thousands of types.
  return { up: up.slice(), down: irreversible ? undefined : down.toReversed(), irreversible };
}
