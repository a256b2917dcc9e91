import { applicableNodes, fitsAll } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { ANY_TEXT, madeNode } from "../instances/cases.ts";
import {
  countRange,
  declaredNames,
  elementNodes,
  inPlaceNodes,
  memberNodes,
  mentions,
  namePatterns,
  requiredNames,
  tupleLength,
  unevaluatedRest,
} from "../instances/demands.ts";
import { isSameSchema } from "./same.ts";
import { allowsNoText, textsMeet } from "./scalars.ts";

// Whether every object or array that fits `known` is sure to meet the goal's own keywords.

type Nodes = readonly SchemaNode[];

export interface Judge {
  proves(known: Nodes, goal: SchemaNode): boolean;
  isEmpty(known: Nodes): boolean;
}

export function objectsMeet(known: Nodes, goal: SchemaNode, judge: Judge): boolean {
  const nameLimits = known.flatMap(({ propertyNames }) => propertyNames ?? []);
  const mayHave = (name: string): boolean => fitsAll(nameLimits, name) && !judge.isEmpty(memberNodes(known, name));
  const names = declaredNames([...known, goal].flatMap(inPlaceNodes)).filter(mayHave);
  const others = undeclaredGroups(known).filter(({ nodes }) => !judge.isEmpty(nodes));
  const required = requiredNames(known);
  const [least, most] = countRange(known, "Properties");
  const [goalLeast, goalMost] = countRange([goal], "Properties");
  const { propertyNames, keywords } = goal;
  return (
    ((keywords.required ?? []) as string[]).every((name) => required.has(name)) &&
    Object.entries((keywords.dependentRequired ?? {}) as Record<string, string[]>).every(
      ([name, needed]) => !mayHave(name) || needed.every((other) => requiredNames(known, [name]).has(other)),
    ) &&
    Math.max(least, required.size) >= goalLeast &&
    Math.min(most, others.length > 0 ? most : names.length) <= goalMost &&
    names.every((name) => goalsOfMember(goal, name).every((each) => judge.proves(memberNodes(known, name), each))) &&
    others.every((group) => goalsOfGroup(goal, group).every((each) => judge.proves(group.nodes, each))) &&
    (!propertyNames ||
      (names.every((name) => propertyNames.fits(name)) &&
        others.every(({ name }) => judge.proves([name, ...nameLimits], propertyNames))))
  );
}

/** Properties that nothing declares, and what is sure of their names and values. */
interface Group {
  name: SchemaNode;
  /** The patterns that their names do not match. */
  unmatched: readonly string[];
  nodes: Nodes;
}

/** Each undeclared name matches one of the patterns, or none. */
function undeclaredGroups(known: Nodes): Group[] {
  const patterns = namePatterns(known);
  const restOf = (node: SchemaNode): SchemaNode[] => {
    const hasOtherPatterns = (part: SchemaNode): boolean =>
      namePatterns([part]).some((each) => !patterns.includes(each));
    const rest = node.additionalProperties ?? unevaluatedRest(node, hasOtherPatterns);
    return rest ? [rest] : [];
  };
  const matching = patterns.map((pattern) => ({
    name: madeNode({ type: "string", pattern }),
    unmatched: [],
    nodes: known.flatMap((node) =>
      node.patternProperties?.size ? (node.patternProperties.get(pattern) ?? []) : (node.additionalProperties ?? []),
    ),
  }));
  return [...matching, { name: ANY_TEXT, unmatched: patterns, nodes: known.flatMap(restOf) }];
}

/** The schemas that may judge the property. */
function goalsOfMember(goal: SchemaNode, name: string): SchemaNode[] {
  const isEvaluated = applicableNodes(goal).some((part) => mentions(part, name) || part.additionalProperties);
  const rest = goal.unevaluatedProperties && !isEvaluated ? [goal.unevaluatedProperties] : [];
  return [...memberNodes([goal], name), ...rest];
}

function goalsOfGroup(goal: SchemaNode, { name, unmatched }: Group): SchemaNode[] {
  const mayMatch = (pattern: string): boolean =>
    !unmatched.includes(pattern) && !allowsNoText([name, madeNode({ pattern })], unmatched);
  const isMatched = (part: SchemaNode): boolean =>
    namePatterns([part]).some((pattern) => textsMeet([name], madeNode({ pattern })));
  const isEvaluated = applicableNodes(goal).some((part) => isMatched(part) || part.additionalProperties);
  return [
    ...[...(goal.patternProperties ?? [])].filter(([pattern]) => mayMatch(pattern)).map(([, node]) => node),
    ...(goal.additionalProperties && !isMatched(goal) ? [goal.additionalProperties] : []),
    ...(goal.unevaluatedProperties && !isEvaluated ? [goal.unevaluatedProperties] : []),
  ];
}

export function arraysMeet(known: Nodes, goal: SchemaNode, judge: Judge): boolean {
  const [least, statedMost] = countRange(known, "Items");
  const [goalLeast, goalMost] = countRange([goal], "Items");
  // The last index stands for all later ones too.
  const indexes = Array.from({ length: tupleLength([...known, goal]) + 1 }, (_, index) => index);
  const most = Math.min(statedMost, indexes.find((index) => judge.isEmpty(elementNodes(known, index))) ?? statedMost);
  const possible = indexes.filter((index) => index < most);
  const meets = (index: number, each: SchemaNode): boolean => judge.proves(elementNodes(known, index), each);
  const counters = known.filter(({ contains }) => contains);
  const meetsContains = (wanted: SchemaNode): boolean => {
    const [fewest, mostContained] = containsRange(goal);
    const sure = possible.every((index) => meets(index, wanted)) ? least : 0;
    const isEnough = (node: SchemaNode): boolean =>
      containsRange(node)[0] >= fewest &&
      possible.every((index) => judge.proves([node.contains as SchemaNode, ...elementNodes(known, index)], wanted));
    const isFewEnough = (node: SchemaNode): boolean =>
      containsRange(node)[1] <= mostContained && isSameSchema(node.contains as SchemaNode, wanted);
    return (sure >= fewest || counters.some(isEnough)) && (most <= mostContained || counters.some(isFewEnough));
  };
  return (
    Math.max(least, ...counters.map((node) => containsRange(node)[0])) >= goalLeast &&
    most <= goalMost &&
    (!goal.keywords.uniqueItems || most <= 1 || known.some(({ keywords }) => keywords.uniqueItems)) &&
    possible.every((index) => goalsOfItem(goal, index).every((each) => meets(index, each))) &&
    (!goal.contains || meetsContains(goal.contains))
  );
}

function containsRange({ keywords }: SchemaNode): [least: number, most: number] {
  return [Number(keywords.minContains ?? 1), Number(keywords.maxContains ?? Number.POSITIVE_INFINITY)];
}

function goalsOfItem(goal: SchemaNode, index: number): SchemaNode[] {
  const isEvaluated = applicableNodes(goal).some(({ prefixItems, items }) => prefixItems?.[index] ?? items);
  return [...elementNodes([goal], index), ...(goal.unevaluatedItems && !isEvaluated ? [goal.unevaluatedItems] : [])];
}
