import { messageOf } from "../../base/fault.ts";
import { checkShape, type Problem } from "../../base/problems.ts";
import { didYouMean } from "../../base/suggest.ts";
import { asyncMembers } from "../../base/synchronous.ts";
import { POINTER_SYNTAX } from "../json/pointer.ts";
import { previewJson, stringifyJson } from "../json/stringify.ts";
import { mindingUnknown } from "../json/unknown-fields.ts";
import { isJsonObject, type JsonObject } from "../json/value.ts";
import { conditional, conditionsShape } from "./conditions.ts";
import type { Directions, Operation, OperationContext, StepEffects } from "./operation.ts";
import { call } from "./operations/call.ts";
import { compute } from "./operations/compute.ts";
import { convert } from "./operations/convert.ts";
import { become, discard, emit } from "./operations/divert.ts";
import { fromEntries, toEntries } from "./operations/entries.ts";
import { enumToString, stringToEnum } from "./operations/enum.ts";
import { format } from "./operations/format.ts";
import { parse, stringify } from "./operations/json-text.ts";
import { mapValues } from "./operations/map-values.ts";
import { copy, move } from "./operations/move.ts";
import { fillDefault, remove, set } from "./operations/presence.ts";
import { prune } from "./operations/prune.ts";
import { rename } from "./operations/rename.ts";
import { join, split } from "./operations/split.ts";
import { unwrap, wrap } from "./operations/wrap.ts";
import { Positions } from "./positions.ts";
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
  copy,
  compute,
  parse,
  stringify,
  prune,
  discard,
  emit,
  become,
];

export interface MigrationOperation {
  op: string;
  [field: string]: unknown;
}

export interface MigrationContext extends OperationContext {
  file: string;
  /** The user's own. */
  operations?: readonly Operation[];
  /** Set when the type has a .proto. */
  hasUnknownFields?: boolean;
  /** By their text. A step that many types repeat is compiled and kept once. */
  compiled?: Map<string, Directions>;
}

export interface Migration {
  up: readonly Step[];
  down: readonly Step[] | undefined;
  /** The first step that has no inverse. */
  irreversible: Problem | undefined;
  /** The functions of the type's model that its steps use. */
  calls: readonly string[] | undefined;
}

export function compileMigration(written: unknown, context: MigrationContext, problems: Problem[]): Migration {
  const { file } = context;
  const known = [...(context.operations ?? []), ...BUILT_IN_OPERATIONS];
  const up: Step[] = [];
  const down: Step[] = [];
  const calls: string[] = [];
  const positions = new Positions();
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
          `"op" must be one of ${names.join(", ")}; found ${previewJson(op)}.${didYouMean(String(op), names) || ' An operation of your own needs "extensions" in registry.json.'}`,
        );
      if (keys.DECIDE !== undefined) throw new Error(`is undecided: ${keys.DECIDE} Settle that, then delete "DECIDE".`);
      const compile = (fields: JsonObject): Directions | undefined => {
        const text = stringifyJson({ op, ...fields });
        const known = context.compiled?.get(text);
        if (known) return known;
        const { context: watched, used } = watching(context);
        const compiled = compileStep(definition, fields, watched, { file, at }, problems);
        if (compiled && !used.schema && used.functions.size === 0) context.compiled?.set(text, compiled);
        calls.push(...used.functions);
        return compiled;
      };
      const asWritten = compile(keys);
      if (!asWritten) continue;
      const renumbered = positions.renumbered(asWritten, keys, (fields) => compile(fields) as Directions);
      const directions = context.hasUnknownFields ? withUnknownFields(renumbered, keys) : renumbered;
      up.push(new Step(operation, directions, directions.up, file, at));
      if (typeof directions.down === "string")
        irreversible ??= { file, at, message: `has no way down: ${directions.down}` };
      else down.push(new Step(operation, directions, directions.down, file, `${at}, on the way down`));
    } catch (error) {
      problems.push({ file, at, message: messageOf(error) });
    }
  }
  // Copies have no spare room, which adds up over thousands of types.
  return {
    up: up.slice(),
    down: irreversible ? undefined : down.toReversed(),
    irreversible,
    calls: calls.length > 0 ? calls : undefined,
  };
}

/** Only a step that goes through an object's keys can meet them. */
function withUnknownFields(directions: Directions, written: JsonObject): Directions {
  const { up, down, divert, swapsKeys, onlyDrops } = directions;
  if (!swapsKeys && !onlyDrops && !stringifyJson(written).includes("*")) return directions;
  return {
    ...directions,
    up: mindingUnknown(up),
    down: typeof down === "string" ? down : mindingUnknown(down),
    divert: divert && mindingUnknown(divert),
  };
}

/** Undefined when the fields have problems. An operation that declares `when` itself gets it like any other field. */
function compileStep(
  definition: Operation,
  written: JsonObject,
  context: OperationContext,
  where: Pick<Problem, "file" | "at">,
  problems: Problem[],
): Directions | undefined {
  const { when, inverseWhen, ...own } = written;
  const isConditional = (when ?? inverseWhen) !== undefined && !declaresWhen(definition);
  const conditions = isConditional ? checkShape(conditionsShape, { when, inverseWhen }, where, problems) : {};
  const fields = checkShape(definition.fields, isConditional ? own : written, where, problems);
  if (fields === undefined || !conditions) return undefined;
  const directions = definition.compile(fields, context);
  checkEffects(directions);
  for (const name of asyncMembers(directions)) throw new Error(`has an async "${name}", and steps cannot wait`);
  if (!isConditional) return directions;
  const isMoved = own.to !== undefined && !directions.copies;
  return conditional(directions, conditions, isMoved ? directions.moves?.[0]?.to : undefined);
}

function declaresWhen({ fields }: Operation): boolean {
  return "when" in ((fields as { shape?: object }).shape ?? {});
}

/** Notes what an operation takes from its type, since such a step cannot be shared with another. */
function watching(given: OperationContext): {
  context: OperationContext;
  used: { functions: Set<string>; schema: boolean };
} {
  const used = { functions: new Set<string>(), schema: false };
  const functions = new Proxy(given.functions, {
    get(target, name: string) {
      used.functions.add(name);
      return target[name];
    },
  });
  const context = {
    functions,
    wrappers: given.wrappers,
    get schema() {
      used.schema = true;
      return given.schema;
    },
  };
  return { context, used };
}

/** A wrong pointer would leave a sensitive field unmasked. */
function checkEffects({ path = "", moves = [] }: StepEffects): void {
  for (const pointer of [path, ...moves.flatMap(({ from, to }) => [from, to])]) {
    if (typeof pointer !== "string" || !POINTER_SYNTAX.test(pointer))
      throw new Error(`the operation gives ${previewJson(pointer)} as its path or a move, which is no JSON Pointer`);
  }
}
