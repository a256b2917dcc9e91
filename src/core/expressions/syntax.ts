import { createRequire } from "node:module";
import type { ASTNode, Environment } from "@marcbachmann/cel-js";
import { exactNumber } from "../json/decimal.ts";
import type { Value } from "./values.ts";

export type Node = ASTNode;

const LIMITS = { maxAstNodes: 2000, maxDepth: 100 };
const NAMESPACES = ["math", "regex", "base64", "optional", "cel"];
const OPERATOR_NAMES: Readonly<Record<string, string>> = { "!_": "!", "-_": "-" };

let parser: Environment | undefined;

/**
 * The library only parses. Its evaluator computes in doubles, cuts times to milliseconds, drops keys such as
 * `constructor`, and has no bound on its work. Throws an Error.
 */
export function parseExpression(text: string): Node {
  // It would look like the usual spelling, and never equal it.
  if (text !== text.normalize())
    throw new Error("has a letter with a separate accent; save it in Unicode form NFC, or use \\u escapes");
  if (!parser) {
    // Loaded on first use, since that takes tens of milliseconds. The build takes it in; see vite.config.ts.
    const library = createRequire(import.meta.url)("@marcbachmann/cel-js") as typeof import("@marcbachmann/cel-js");
    parser = new library.Environment({ enableOptionalTypes: true, limits: LIMITS });
  }
  try {
    return parser.parse(text).ast;
  } catch (error) {
    const { summary, range } = error as { summary?: string; range?: { start: number } };
    throw summary === undefined ? error : new Error(`${summary}, at character ${(range?.start ?? 0) + 1}`);
  }
}

/** A number is read from its text, since the parser rounds it. */
export function literalOf(node: Node & { op: "value" }): Value {
  const { args: value } = node;
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (typeof value === "number") return exactNumber(node.input.slice(node.start, node.end));
  return value === null || typeof value === "string" || typeof value === "boolean"
    ? value
    : exactNumber(String(value.valueOf()));
}

export interface Call {
  name: string;
  operands: Node[];
}

/** A function, a method or an operator, all in one form. `bound` are the variables, which hide a namespace. */
export function callOf(node: Node, isBound: (name: string) => boolean): Call {
  if (node.op === "call") return { name: node.args[0], operands: node.args[1] };
  if (node.op !== "rcall") return { name: OPERATOR_NAMES[node.op] ?? node.op, operands: [node.args].flat() as Node[] };
  const [name, receiver, operands] = node.args;
  if (receiver.op !== "id" || !NAMESPACES.includes(receiver.args) || isBound(receiver.args))
    return { name, operands: [receiver, ...operands] };
  return { name: receiver.args === "math" ? name : `${receiver.args}.${name}`, operands };
}

/** A node's range leaves out the brackets around its first or last part. */
export function textOf({ input, start, end }: Node): string {
  const text = input.slice(start, end);
  let [depth, lowest] = [0, 0];
  for (const char of text.replace(/"[^"]*"|'[^']*'/g, "")) {
    depth += Number(char === "(") - Number(char === ")");
    lowest = Math.min(lowest, depth);
  }
  return "(".repeat(-lowest) + text + ")".repeat(depth - lowest);
}
