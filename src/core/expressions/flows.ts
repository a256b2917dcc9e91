import type { JsonValue } from "../json/value.ts";
import type { Flow } from "./expression.ts";
import { LOOPS } from "./macros.ts";
import { callOf, literalOf, type Node } from "./syntax.ts";

const MOST_FLOWS = 500;

type Bindings = ReadonlyMap<string, readonly Flow[]>;

/** It may name more than a message needs, and never less. */
export function flowsOf(node: Node, bindings: Bindings): Flow[] {
  const flows = distinct(allFlows(node, bindings));
  // Each use of a name can double them, so past a point only their variables are kept.
  if (flows.length <= MOST_FLOWS) return flows;
  return distinct(flows.map(({ from }) => ({ from: from.slice(0, 1), to: [], isCopy: false })));
}

function distinct(flows: readonly Flow[]): Flow[] {
  return [...new Map(flows.map((flow) => [JSON.stringify(flow), flow])).values()];
}

function allFlows(node: Node, bindings: Bindings): Flow[] {
  const of = (child: Node): Flow[] => flowsOf(child, bindings);
  switch (node.op) {
    case "value":
      return [];
    case "id":
      return [...(bindings.get(node.args) ?? [])];
    case ".":
    case ".?":
      return memberFlows(of(node.args[0]), node.args[1]);
    case "[]":
    case "[?]": {
      const [holder, key] = node.args;
      return [...memberFlows(of(holder), key.op === "value" ? String(key.args) : "*"), ...mixed(of(key))];
    }
    case "list":
      return under("*", node.args.flatMap(of));
    case "map":
      return node.args.flatMap(([key, value]) => [
        ...mixed(of(key)),
        ...under(key.op === "value" ? String(key.args) : "*", of(value)),
      ]);
    case "?:":
      return [...deciding(of(node.args[0])), ...of(node.args[1]), ...of(node.args[2])];
    default:
      return callFlows(node, bindings);
  }
}

function callFlows(node: Node, bindings: Bindings): Flow[] {
  const { name, operands } = callOf(node, (each) => bindings.has(each));
  const [first, second] = operands as [Node, Node];
  const of = (child: Node): Flow[] => flowsOf(child, bindings);
  const within = (variable: Node, flows: readonly Flow[], body = operands.at(-1) as Node): Flow[] =>
    flowsOf(body, new Map(bindings).set(String(variable.args), flows));
  if (name === "has" || name === "size" || name === "type") return deciding(of(first));
  if (name === "orValue" || name === "or") return operands.flatMap(of);
  if (name === "cel.bind") return within(first, of(second));
  if (name !== "optMap" && !Object.hasOwn(LOOPS, name)) return mixed(operands.flatMap(of));
  const whole = of(first);
  if (name === "optMap") return [...deciding(whole), ...within(second, whole)];
  const item = memberFlows(whole, "*");
  const bodies = operands.slice(2).map((body) => within(second, item, body));
  const tests = deciding([...whole, ...bodies.flat()]);
  if (name === "map") return [...tests, ...under("*", bodies.at(-1) ?? [])];
  return LOOPS[name]?.kind === "list" ? [...tests, ...under("*", item)] : tests;
}

function memberFlows(flows: readonly Flow[], key: string): Flow[] {
  return flows.flatMap((flow): Flow[] => {
    const [head, ...rest] = flow.to ?? [];
    if (head !== undefined) return head === key || head === "*" || key === "*" ? [{ ...flow, to: rest }] : [];
    return [flow.to && flow.isCopy ? { ...flow, from: [...flow.from, key] } : flow];
  });
}

function under(key: string, flows: readonly Flow[]): Flow[] {
  return flows.map((flow) => ({ ...flow, to: flow.to && [key, ...flow.to] }));
}

function mixed(flows: readonly Flow[]): Flow[] {
  return flows.map(({ from, to }) => ({ from, to: to && [], isCopy: false }));
}

function deciding(flows: readonly Flow[]): Flow[] {
  return flows.map(({ from }) => ({ from, to: undefined, isCopy: false }));
}

/** The texts, numbers and truth values that are written in it. */
export function literalsOf(node: Node): JsonValue[] {
  if (node.op === "value") return node.args instanceof Uint8Array ? [] : [literalOf(node) as JsonValue];
  return ([node.args] as unknown[])
    .flat(3)
    .flatMap((part) => (typeof part === "object" ? literalsOf(part as Node) : []));
}
