import type { JsonObject, JsonValue } from "../../core/json/value.ts";
import { fitsAll } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { Validator } from "../../core/schemas/validator.ts";

/** One way through a schema's alternatives: the values that fit all of `nodes` and none of `excluded`. */
export interface Case {
  readonly nodes: readonly SchemaNode[];
  readonly excluded: readonly SchemaNode[];
}

export interface Cases {
  readonly list: readonly Case[];
  /** False when there were too many combinations: then each alternative is in the list, but not each combination. */
  readonly isComplete: boolean;
}

const MOST_COMBINATIONS = 128;

export const ANY_TEXT = madeNode({ type: "string" });

const casesByNode = new WeakMap<SchemaNode, Cases>();
const ids = new WeakMap<SchemaNode, number>();
let nextId = 0;

/** Unfolds `$ref`, the combinators, conditions and dependent schemas of nodes that all apply to one value. */
export function casesOf(nodes: readonly SchemaNode[]): Cases {
  return combine(nodes.map(casesOfNode));
}

export function isInCase({ nodes, excluded }: Case, value: JsonValue): boolean {
  return fitsAll(nodes, value) && !excluded.some((node) => node.fits(value));
}

/** The same text for the same nodes. */
export function keyOfNodes(nodes: readonly SchemaNode[]): string {
  for (const node of nodes) if (!ids.has(node)) ids.set(node, nextId++);
  return String([...new Set(nodes.map((node) => ids.get(node)))].sort());
}

const madeValidator = new Validator(true);

/** A node for reasoning with, which stands in no file. */
export function madeNode(keywords: JsonObject, parts: Partial<SchemaNode> = {}): SchemaNode {
  const node: SchemaNode = {
    file: "",
    pointer: "",
    rejectsAll: false,
    keywords,
    ...parts,
    fits: (data) => madeValidator.fits(node, data),
    validate: (data) => madeValidator.validate(node, data),
  };
  return node;
}

/** Fits the objects that have the property. */
export function having(name: string): SchemaNode {
  return madeNode({ type: "object", required: [name] });
}

function casesOfNode(node: SchemaNode): Cases {
  const cases = casesByNode.get(node) ?? unfold(node);
  casesByNode.set(node, cases);
  return cases;
}

function unfold(node: SchemaNode): Cases {
  if (node.rejectsAll) return { list: [], isComplete: true };
  const { ref, allOf = [], anyOf, oneOf } = node;
  const groups = [only([node], node.not ? [node.not] : []), ...(ref ? [ref, ...allOf] : allOf).map(casesOfNode)];
  if (anyOf) groups.push(either(anyOf.map(casesOfNode)));
  if (oneOf)
    groups.push(either(oneOf.map((one, index) => combine([casesOfNode(one), only([], oneOf.toSpliced(index, 1))]))));
  if (node.if) groups.push(conditional(node.if, node.then, node.else));
  for (const [name, dependent] of node.dependentSchemas ?? []) groups.push(conditional(having(name), dependent));
  return combine(groups);
}

function conditional(condition: SchemaNode, then?: SchemaNode, otherwise?: SchemaNode): Cases {
  const unmet = combine([only([], [condition]), casesOf(otherwise ? [otherwise] : [])]);
  return either([unmet, casesOf(then ? [condition, then] : [condition])]);
}

function only(nodes: SchemaNode[], excluded: SchemaNode[]): Cases {
  return { list: [{ nodes, excluded }], isComplete: true };
}

function either(groups: readonly Cases[]): Cases {
  return { list: groups.flatMap(({ list }) => list), isComplete: groups.every(({ isComplete }) => isComplete) };
}

function combine(groups: readonly Cases[]): Cases {
  const lists = groups.map(({ list }) => list);
  if (lists.some((list) => list.length === 0)) return { list: [], isComplete: true };
  const count = lists.reduce((product, list) => product * list.length, 1);
  if (count <= MOST_COMBINATIONS || lists.filter((list) => list.length > 1).length === 1) {
    const picks = lists.reduce<Case[][]>((all, list) => all.flatMap((pick) => list.map((one) => [...pick, one])), [[]]);
    return { list: picks.map(merge), isComplete: groups.every(({ isComplete }) => isComplete) };
  }
  const firsts = lists.map((list) => list[0] as Case);
  const others = lists.flatMap((list, index) => list.slice(1).map((one) => firsts.with(index, one)));
  return { list: [firsts, ...others].map(merge), isComplete: false };
}

function merge(cases: readonly Case[]): Case {
  return {
    nodes: [...new Set(cases.flatMap(({ nodes }) => nodes))],
    excluded: cases.flatMap(({ excluded }) => excluded),
  };
}
