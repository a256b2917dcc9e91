import { didYouMean } from "../../base/suggest.ts";
import { getOwn, setOwn } from "../json/value.ts";
import { isExact, plainText } from "./arithmetic.ts";
import { compileCall } from "./calls.ts";
import { type Code, expecting, type Frame, failure, type Variables } from "./code.ts";
import { EvaluationError, reserveList } from "./evaluation.ts";
import { TYPE_NAMES } from "./functions/conversions.ts";
import { compileMacro } from "./macros.ts";
import { callOf, literalOf, type Node, textOf } from "./syntax.ts";
import { kindOf, nullRemedy, Optional, type Value, type ValueMap } from "./values.ts";

const NONE = new Optional(undefined);

/** Checks names and kinds, and throws an Error for what no message could make right. */
export function compile(node: Node, variables: Variables): Code {
  const part = (child: Node): Code => compile(child, variables);
  switch (node.op) {
    case "value":
      return constant(literalOf(node));
    case "id":
      return variable(node.args, variables);
    case ".":
    case ".?":
      return member(node, part(node.args[0]), constant(node.args[1]));
    case "[]":
    case "[?]":
      return member(node, part(node.args[0]), part(node.args[1]));
    case "list":
      return list(node.args.map(part));
    case "map":
      return map(
        node,
        node.args.map(([key, value]) => [part(key), part(value)]),
      );
    case "?:": {
      const [test, yes, no] = [
        expecting("bool", part(node.args[0]), node.args[0]),
        part(node.args[1]),
        part(node.args[2]),
      ];
      return { kind: yes.kind === no.kind ? yes.kind : "dyn", run: (frame) => (test(frame) ? yes : no).run(frame) };
    }
    case "&&":
    case "||": {
      const [left, right] = node.args.map((side) => expecting("bool", part(side), side)) as [Test, Test];
      return either(left, right, node.op === "||");
    }
    default: {
      const call = callOf(node, (name) => variables.includes(name));
      return compileMacro(call, node, variables, compile) ?? compileCall(call, call.operands.map(part), node);
    }
  }
}

type Test = (frame: Frame) => boolean;

function constant(value: Value): Code {
  return { kind: kindOf(value), run: () => value };
}

function variable(name: string, variables: Variables): Code {
  const slot = variables.lastIndexOf(name);
  if (slot >= 0) return { kind: "dyn", run: (frame) => frame[slot] as Value };
  const type = getOwn(TYPE_NAMES, name);
  if (type) return constant(type);
  const hint = didYouMean(name, variables) || ` A field of the message is written data.${name}, and a text '${name}'.`;
  throw new Error(`there is no variable "${name}".${hint}`);
}

function member(node: Node, holder: Code, key: Code): Code {
  if (!["dyn", "map", "list", "optional"].includes(holder.kind))
    throw new Error(`${textOf(node)} looks into ${holder.kind}, which has no fields`);
  const isOptional = node.op === ".?" || node.op === "[?]";
  const run = (frame: Frame): Value => {
    const outer = holder.run(frame);
    if (outer instanceof Optional || isOptional) {
      const inner = outer instanceof Optional ? outer.value : outer;
      return inner === undefined ? NONE : new Optional(memberOf(inner, key.run(frame)));
    }
    const found = memberOf(outer, key.run(frame));
    if (found !== undefined) return found;
    const kind = kindOf(outer);
    if (kind !== "map" && kind !== "list") throw failure(node, `looks into ${kind}`, nullRemedy([kind]));
    throw failure(
      node,
      "is absent",
      "If it may be, test it with has(), or write .? before its name and add orValue().",
    );
  };
  return { kind: isOptional || holder.kind === "optional" ? "optional" : "dyn", run };
}

function memberOf(holder: Value, key: Value): Value | undefined {
  if (Array.isArray(holder)) return typeof key === "number" ? holder[key] : undefined;
  const name = typeof key === "string" ? key : keyText(key);
  return name !== undefined && kindOf(holder) === "map" ? getOwn(holder as ValueMap, name) : undefined;
}

/** As in JSON, every key is a text. */
function keyText(key: Value): string | undefined {
  if (typeof key === "string") return key;
  return isExact(key) ? plainText(key) : typeof key === "boolean" ? String(key) : undefined;
}

function list(items: readonly Code[]): Code {
  const run = (frame: Frame): Value => {
    reserveList(items.length);
    return items.map((item) => item.run(frame));
  };
  return { kind: "list", run };
}

function map(node: Node, entries: readonly [key: Code, value: Code][]): Code {
  const run = (frame: Frame): Value => {
    const made: ValueMap = {};
    reserveList(entries.length);
    for (const [key, value] of entries) {
      const name = keyText(key.run(frame));
      if (name === undefined || Object.hasOwn(made, name))
        throw failure(node, "has a key twice, or one that is no string, number or bool");
      setOwn(made, name, value.run(frame));
    }
    return made;
  };
  return { kind: "map", run };
}

/** As CEL has it, the side that `decides` wins even when the other has no value. */
function either(left: Test, right: Test, decides: boolean): Code {
  const run = (frame: Frame): boolean => {
    try {
      if (left(frame) === decides) return decides;
    } catch (thrown) {
      if (thrown instanceof EvaluationError && right(frame) === decides) return decides;
      throw thrown;
    }
    return right(frame);
  };
  return { kind: "bool", run };
}
