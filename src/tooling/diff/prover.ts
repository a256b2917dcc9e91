import type { JsonValue } from "../../core/json/value.ts";
import { allowedTypes, applicableNodes, type JsonType, typeOf } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { type Case, casesOf, having, isInCase, keyOfNodes, madeNode } from "../instances/cases.ts";
import { countRange, elementNodes, kindsOf, listedValues, memberNodes, requiredNames } from "../instances/demands.ts";
import { listNumbers, numberLine } from "../instances/number-line.ts";
import { arraysMeet, type Judge, objectsMeet } from "./containers.ts";
import { isSameSchema } from "./same.ts";
import { allowsNoText, numbersMeet, textsMeet } from "./scalars.ts";

type Nodes = readonly SchemaNode[];

/** The values of one kind in a case. */
interface Slice extends Case {
  readonly kind: JsonType;
}

const MOST_STEPS = 300_000;
const MOST_NUMBERS_LISTED = 256;
const DEEPEST = 200;
const DEEPEST_CONTRADICTION = 4;
const NOTHING = madeNode({}, { rejectsAll: true });

/** Proves that one schema accepts all that others do. Throughout, true means certain and false means not proved. */
export class Prover implements Judge {
  readonly #proved = new Set<string>();
  readonly #unproved = new Set<string>();
  readonly #having = new Map<string, SchemaNode>();
  #steps = 0;
  #depth = 0;

  /** Whether every value that fits all of `known` fits `goal`. */
  proves(known: Nodes, goal: SchemaNode): boolean {
    const key = `${keyOfNodes(known)} ${keyOfNodes([goal])}`;
    if (this.#proved.has(key)) return true;
    if (this.#unproved.has(key) || this.#depth > DEEPEST) return false;
    // A claim recurs only for a member, which is a smaller value, so it may be assumed while it is being proved.
    const provedBefore = this.#proved.size;
    this.#proved.add(key);
    this.#depth++;
    const holds =
      known.some((node) => isSameSchema(node, goal)) || slicesOf(known).every((slice) => this.#within(slice, goal));
    this.#depth--;
    if (holds) return true;
    for (const dependent of [...this.#proved].slice(provedBefore)) this.#proved.delete(dependent);
    this.#unproved.add(key);
    return false;
  }

  isEmpty(known: Nodes): boolean {
    return this.proves(known, NOTHING);
  }

  #within(slice: Slice, goal: SchemaNode): boolean {
    if (++this.#steps > MOST_STEPS) return false;
    const values = valuesOf(slice);
    if (values) return values.every((value) => goal.fits(value));
    if (slice.nodes.some((node) => isSameSchema(node, goal))) return true;
    return (this.#meetsOwn(slice, goal) && this.#meetsParts(slice, goal)) || this.#isVoid(slice);
  }

  #meetsOwn({ nodes, kind }: Slice, goal: SchemaNode): boolean {
    if (!allowedTypes(goal).has(kind)) return false;
    if (kind === "string") return textsMeet(nodes, goal);
    if (listedValues([goal])) return false;
    if (kind === "object") return objectsMeet(nodes, goal, this);
    return kind === "array" ? arraysMeet(nodes, goal, this) : numbersMeet(nodes, goal, kind === "integer");
  }

  #meetsParts(slice: Slice, goal: SchemaNode): boolean {
    const { ref, allOf = [], anyOf, oneOf, dependentSchemas = [] } = goal;
    const within = (part: SchemaNode | undefined): boolean => !part || this.#within(slice, part);
    const isOnlyOne = (branch: SchemaNode, index: number, branches: Nodes): boolean =>
      within(branch) && branches.every((other, at) => at === index || this.#avoids(slice, other));
    const unless = (condition: SchemaNode): Slice => ({ ...slice, excluded: [...slice.excluded, condition] });
    return (
      [ref, ...allOf].every(within) &&
      (anyOf?.some(within) ?? true) &&
      (oneOf?.some(isOnlyOne) ?? true) &&
      (!goal.not || this.#avoids(slice, goal.not)) &&
      (!goal.if || !goal.then || this.#given(slice, goal.if, goal.then)) &&
      (!goal.if || !goal.else || within(goal.if) || this.#within(unless(goal.if), goal.else)) &&
      [...dependentSchemas].every(([name, dependent]) => this.#given(slice, this.#has(name), dependent))
    );
  }

  #given(slice: Slice, condition: SchemaNode, goal: SchemaNode): boolean {
    return narrowed(slice, condition).every((part) => this.#within(part, goal));
  }

  #avoids(slice: Slice, other: SchemaNode): boolean {
    return narrowed(slice, other).every((part) => this.#isVoid(part));
  }

  #isVoid(slice: Slice): boolean {
    if (isContradictory(slice, DEEPEST_CONTRADICTION)) return true;
    const unexcluded = { ...slice, excluded: [] };
    return slice.excluded.some((node) => this.#within(unexcluded, node));
  }

  #has(name: string): SchemaNode {
    const node = this.#having.get(name) ?? having(name);
    this.#having.set(name, node);
    return node;
  }
}

/** Together they hold every value that fits, and perhaps more. */
function wholeCases(nodes: Nodes): readonly Case[] {
  const { list, isComplete } = casesOf(nodes);
  return isComplete ? list : [{ nodes: nodes.flatMap(applicableNodes), excluded: [] }];
}

function slicesOf(nodes: Nodes): Slice[] {
  return wholeCases(nodes).flatMap((each) => kindsOf(each.nodes).map((kind) => ({ ...each, kind })));
}

function narrowed({ nodes, excluded, kind }: Slice, by: SchemaNode): Slice[] {
  return wholeCases([by])
    .filter((each) => kindsOf(each.nodes).includes(kind))
    .map((each) => ({ nodes: [...nodes, ...each.nodes], excluded: [...excluded, ...each.excluded], kind }));
}

/** All the slice's values, when they are few. */
function valuesOf(slice: Slice): JsonValue[] | undefined {
  const values = listedValues(slice.nodes) ?? fewValues(slice);
  return values?.filter((value) => typeOf(value) === slice.kind && isInCase(slice, value));
}

function fewValues({ nodes, kind }: Slice): JsonValue[] | undefined {
  if (kind === "null" || kind === "boolean") return [null, true, false];
  if (kind === "string") return countRange(nodes, "Length")[1] === 0 ? [""] : undefined;
  if (kind === "array") return countRange(nodes, "Items")[1] === 0 ? [[]] : undefined;
  if (kind === "object") return countRange(nodes, "Properties")[1] === 0 ? [{}] : undefined;
  const line = numberLine(nodes, kind === "integer");
  if (kind === "number" && line?.step !== undefined && line.step % line.one === 0n) return [];
  return line && listNumbers(line, MOST_NUMBERS_LISTED);
}

/** Assumes nothing, unlike `proves`. */
function isContradictory(slice: Slice, depth: number): boolean {
  const { nodes, excluded, kind } = slice;
  const values = valuesOf(slice);
  if (values) return values.length === 0;
  if (excluded.some((other) => nodes.some((node) => isSameSchema(node, other)))) return true;
  if (kind === "integer" || kind === "number") return false;
  const [least, most] = countRange(nodes, kind === "string" ? "Length" : kind === "array" ? "Items" : "Properties");
  if (least > most) return true;
  const hasNoValue = (members: Nodes): boolean =>
    depth > 0 && slicesOf(members).every((each) => isContradictory(each, depth - 1));
  if (kind === "string") return allowsNoText(nodes);
  if (kind === "array") return least > 0 && hasNoValue(elementNodes(nodes, 0));
  const required = [...requiredNames(nodes)];
  return required.length > most || required.some((name) => hasNoValue(memberNodes(nodes, name)));
}
