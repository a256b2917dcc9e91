import { type Code, type Compile, expecting, type Frame, failure, type Variables } from "./code.ts";
import { reserveList, spend } from "./evaluation.ts";
import { sortedBy } from "./functions/collections.ts";
import { type Call, type Node, textOf } from "./syntax.ts";
import { type Kind, keysOf, kindOf, nullRemedy, Optional, type Value, type ValueMap } from "./values.ts";

/** Gives the body's value for one item. */
type Body<Result = Value> = (item: Value) => Result;

interface Loop {
  kind: Kind;
  /** Whether the body is a condition. */
  tests?: boolean;
  run(items: readonly Value[], body: Body): Value;
}

/** Each is written `list.name(x, body)`. Over a map, `x` is each key. */
export const LOOPS: Readonly<Record<string, Loop>> = {
  all: { kind: "bool", tests: true, run: (items, body) => items.every((item) => body(item)) },
  exists: { kind: "bool", tests: true, run: (items, body) => items.some((item) => body(item)) },
  exists_one: { kind: "bool", tests: true, run: (items, body) => items.filter((item) => body(item)).length === 1 },
  filter: { kind: "list", tests: true, run: (items, body) => items.filter((item) => body(item)) },
  map: { kind: "list", run: (items, body) => items.map((item) => body(item)) },
  sortBy: {
    kind: "list",
    run: (items, body) =>
      sortedBy(
        items,
        items.map((item) => body(item)),
      ),
  },
};

export const MACRO_NAMES = [...Object.keys(LOOPS), "has", "cel.bind", "orValue", "or", "optMap"];

/** The calls whose operands are not all evaluated first. Undefined for any other. */
export function compileMacro(call: Call, node: Node, variables: Variables, compile: Compile): Code | undefined {
  const { name, operands } = call;
  if (!MACRO_NAMES.includes(name)) return undefined;
  const [first, second, third] = operands as [Node, Node, Node];
  const needs = (count: number, form: string): void => {
    if (operands.length !== count) throw new Error(`${textOf(node)} must be written like ${form}`);
  };
  const slot = variables.length;
  const within = (variable: Node, body: Node): Code => {
    if (variable.op !== "id") throw new Error(`${textOf(variable)} must be a name for the variable of ${name}`);
    return compile(body, [...variables, variable.args]);
  };
  const bound =
    <Result>(frame: Frame, run: (frame: Frame) => Result): Body<Result> =>
    (item) => {
      frame[slot] = item;
      return run(frame);
    };

  if (name === "has") {
    needs(1, "has(data.field)");
    if (first.op !== "." && first.op !== "[]") throw new Error(`${textOf(node)} must be written like has(data.field)`);
    const { run } = compile(asOptional(first), variables);
    return { kind: "bool", run: (frame) => (run(frame) as Optional).value !== undefined };
  }
  if (name === "cel.bind") {
    needs(3, "cel.bind(name, value, expression)");
    const [value, body] = [compile(second, variables), within(first, third)];
    return { kind: body.kind, run: (frame) => bound(frame, body.run)(value.run(frame)) };
  }
  if (name === "orValue" || name === "or") {
    needs(2, `data.?field.${name}(other)`);
    const [optional, other] = [expecting("optional", compile(first, variables), first), compile(second, variables)];
    const run = (frame: Frame): Value => {
      const found = optional(frame);
      return found.value === undefined ? other.run(frame) : name === "or" ? found : found.value;
    };
    return { kind: "dyn", run };
  }
  if (name === "optMap") {
    needs(3, "data.?field.optMap(x, expression)");
    const [optional, body] = [expecting("optional", compile(first, variables), first), within(second, third)];
    const run = (frame: Frame): Optional => {
      const { value } = optional(frame);
      return new Optional(value === undefined ? undefined : bound(frame, body.run)(value));
    };
    return { kind: "optional", run };
  }

  const hasFilter = name === "map" && operands.length === 4;
  if (!hasFilter) needs(3, `list.${name}(x, expression)`);
  const loop = LOOPS[name] as Loop;
  const last = operands.at(-1) as Node;
  const items = itemsOf(compile(first, variables), first);
  const filter = hasFilter ? expecting("bool", within(second, third), third) : undefined;
  const body = loop.tests ? expecting("bool", within(second, last), last) : within(second, last).run;
  // The length of the body's text stands for the work of one turn.
  const stepsPerItem = 1 + Math.ceil((last.end - second.end) / 8);
  const run = (frame: Frame): Value => {
    const all = items(frame);
    spend(all.length * stepsPerItem);
    if (loop.kind === "list") reserveList(all.length);
    return loop.run(filter ? all.filter(bound(frame, filter)) : all, bound(frame, body));
  };
  return { kind: loop.kind, run };
}

function itemsOf({ kind, run }: Code, node: Node): (frame: Frame) => readonly Value[] {
  if (!["list", "map", "dyn"].includes(kind)) throw new Error(`${textOf(node)} gives ${kind}, where list is needed`);
  return (frame) => {
    const value = run(frame);
    if (Array.isArray(value)) return value;
    const found = kindOf(value);
    if (found === "map") return keysOf(value as ValueMap);
    throw failure(node, `gives ${found}, where list is needed`, nullRemedy([found]));
  };
}

/** `a.b.c` as `a.?b.?c`, so that `has` is false when any part is missing. */
function asOptional(node: Node): Node {
  if (node.op !== "." && node.op !== "[]") return node;
  const { input, start, end, args } = node;
  return { input, start, end, op: node.op === "." ? ".?" : "[?]", args: [asOptional(args[0]), args[1]] } as Node;
}
