import { posix } from "node:path";
import { parsePointer } from "../../core/json/pointer.ts";
import { JSON_TYPES } from "../../core/schemas/keywords.ts";
import {
  allowedTypes,
  applicableNodes,
  fieldsOf,
  itemNodes,
  propertyNodes,
  tupleLength,
} from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import type { Identifiers } from "./identifiers.ts";
import { goesBeyondDoubles, hasRevivedFormat, scalarTypes, type View } from "./scalar-types.ts";
import { docComment, indented, pascalCase, propertyName } from "./syntax.ts";

const VIEW_SUFFIXES: Record<View, string> = { data: "", input: "Input", fields: "Fields", plain: "Plain" };
const SHAPING_KEYWORDS = ["type", "enum", "const", "required", "format"];
/** Each further choice multiplies the union. Leaving one out only makes the type wider. */
const MOST_CHOICES = 3;

type Choice = readonly SchemaNode[];

export interface TypeContext {
  identifiers: Identifiers;
  /** The name of the version whose whole schema this is. */
  nameOf(node: SchemaNode): string | undefined;
  hasModel(node: SchemaNode): boolean;
  /** The type that the model of this schema builds, within a model (`fields`) or outside one. */
  builtType(node: SchemaNode, view: View): string;
}

/** Writes TypeScript types for schemas. Targets of `$ref`, and whatever recurs, get declarations of their own. */
export class TypeWriter {
  readonly #context: TypeContext;
  readonly #declared = new Map<string, string>();
  readonly #waiting: (() => string)[] = [];
  readonly #open = new Set<string>();

  constructor(context: TypeContext) {
    this.#context = context;
  }

  /** The name of the declaration for a version's schema. `forced` makes one of that name. */
  name(node: SchemaNode, view: View, forced?: string): string {
    return this.#alias([node], view, this.#context.nameOf(node) as string, forced);
  }

  /** Everything that has been named, and all that it refers to. */
  declarations(): string[] {
    const written: string[] = [];
    for (const write of this.#waiting) written.push(write());
    return written;
  }

  #alias(roots: readonly SchemaNode[], wanted: View, base: string, forced?: string): string {
    const view = forced || this.#differsFromData(roots, wanted) ? wanted : "data";
    const key = keyOf(roots, view);
    const known = this.#declared.get(key);
    if (known && !forced) return known;
    const name = forced ?? this.#context.identifiers.claim(key, base + VIEW_SUFFIXES[view]);
    this.#declared.set(key, name);
    this.#waiting.push(() => {
      const members = this.#members(unfold(roots), view, []);
      return `${descriptionOf(roots)}export type ${name} = ${union(members)};`;
    });
    return name;
  }

  #typeOf(roots: readonly SchemaNode[], view: View): string[] {
    const nodes = unfold(roots);
    const modelled = view === "fields" || view === "plain" ? nodes.find(this.#context.hasModel) : undefined;
    if (modelled) {
      const takesNull = nodes.every((node) => allowedTypes(node).has("null"));
      return [this.#context.builtType(modelled, view), ...(takesNull ? ["null"] : [])];
    }
    const shaping = nodes.filter(shapes);
    const referred = nodes.flatMap(({ ref }) => ref ?? []);
    const target = referred.find((node) => unfold([node]).filter(shapes).length === shaping.length);
    if (target && shaping.length > 0) {
      return [this.#alias([target], view, this.#context.nameOf(target) ?? this.#nameFor(target))];
    }
    const key = keyOf(shaping, view);
    if (this.#open.has(key)) return [this.#alias(shaping, view, "Nested")];
    this.#open.add(key);
    const members = this.#members(nodes, view, []);
    this.#open.delete(key);
    return members;
  }

  #members(nodes: readonly SchemaNode[], view: View, decided: readonly Choice[]): string[] {
    const choice = choicesOf(nodes).find((list) => !decided.includes(list));
    if (choice && decided.length < MOST_CHOICES) {
      // Where the rest says nothing, or only a type that the branch has anyway, the branch keeps its own name.
      const standsAlone = (branch: SchemaNode): boolean =>
        choicesOf(nodes).length === 1 &&
        nodes.every(
          (node) => !shapesBeyondType(node) && [...allowedTypes(branch)].every((t) => allowedTypes(node).has(t)),
        );
      const isModelled = (branch: SchemaNode): boolean =>
        (view === "fields" || view === "plain") && unfold([branch]).some(this.#context.hasModel);
      return choice.flatMap((branch) =>
        standsAlone(branch) || isModelled(branch)
          ? this.#typeOf([branch], view)
          : this.#members(unfold([...nodes, branch]), view, [...decided, choice]),
      );
    }
    if (!nodes.some(shapes)) return ["unknown"];
    return typesOf(nodes).flatMap((type) => {
      if (type === "object") return [this.#objectType(nodes, view)];
      return type === "array" ? [this.#arrayType(nodes, view)] : scalarTypes(type, nodes, view);
    });
  }

  #objectType(nodes: readonly SchemaNode[], view: View): string {
    const lines = Array.from(fieldsOf(nodes), ([key, isRequired]) => {
      const own = [...new Set(nodes.flatMap((node) => propertyNodes(node, key)))];
      const members = this.#typeOf(own, view);
      // Where such a field is absent, reading it finds the member that every object inherits.
      if (!isRequired && key in {} && key !== "__proto__") members.push(`Object["${key}"]`);
      const name = propertyName(key) + (isRequired ? "" : "?");
      return `${descriptionOf(own)}readonly ${name}: ${union(members)};`;
    });
    const others = nodes
      .flatMap(({ additionalProperties, patternProperties }) => [
        ...(patternProperties?.values() ?? []),
        ...(additionalProperties ? [additionalProperties] : []),
      ])
      .filter(({ rejectsAll }) => !rejectsAll);
    if (lines.length === 0) {
      const isBounded = nodes.some(({ additionalProperties }) => additionalProperties);
      const values = isBounded ? union(others.flatMap((node) => this.#typeOf([node], view))) : "unknown";
      return `{ readonly [key: string]: ${values} }`;
    }
    if (unfold(others).some(shapes)) lines.push("readonly [key: string]: unknown;");
    return `{\n${indented(lines.join("\n"))}\n}`;
  }

  #arrayType(nodes: readonly SchemaNode[], view: View): string {
    const length = tupleLength(nodes);
    const least = Math.max(...nodes.map(({ keywords }) => Number(keywords.minItems ?? 0)));
    const item = (index: number): string => {
      const members = [...new Set(this.#typeOf([...new Set(nodes.flatMap((node) => itemNodes(node, index)))], view))];
      return members.length > 1 || members[0]?.startsWith("readonly") ? `(${union(members)})` : union(members);
    };
    if (length === 0) return `readonly ${item(0)}[]`;
    const positions = Array.from({ length }, (_, index) => item(index) + (index < least ? "" : "?"));
    const rest = item(length);
    return `readonly [${[...positions, ...(rest === "never" ? [] : [`...${rest}[]`])].join(", ")}]`;
  }

  #differsFromData(roots: readonly SchemaNode[], view: View): boolean {
    if (view === "data") return false;
    const seen = new Set(roots);
    for (const node of seen) {
      if (view !== "plain" && (hasRevivedFormat(node) || goesBeyondDoubles(node))) return true;
      for (const child of childrenOf(node)) {
        if (view !== "input" && this.#context.hasModel(child)) return true;
        seen.add(child);
      }
    }
    return false;
  }

  #nameFor({ file, pointer }: SchemaNode): string {
    const document = posix.basename(file).replace(/(?:\.schema)?\.(?:json|ya?ml|proto|avsc)$/, "");
    const owner = /^v\d/.test(document) ? `${posix.basename(posix.dirname(file))} ${document}` : document;
    return pascalCase(`${owner} ${parsePointer(pointer).at(-1) ?? ""}`);
  }
}

/** The fields of a schema that can be a class: one kind of object, with fields of its own. */
export function classFields(schema: SchemaNode): string[] | undefined {
  const nodes = unfold([schema]);
  const names = [...fieldsOf(nodes).keys()];
  return typesOf(nodes).join() === "object" && choicesOf(nodes).length === 0 && names.length > 0 ? names : undefined;
}

/** A schema with `properties` or `items` and no `type` is taken at its evident meaning. */
function typesOf(nodes: readonly SchemaNode[]): (typeof JSON_TYPES)[number][] {
  const types = JSON_TYPES.filter((type) => nodes.every((node) => allowedTypes(node).has(type)));
  if (types.length < JSON_TYPES.length) return types.toReversed();
  if (nodes.some(({ properties }) => properties)) return ["object"];
  return nodes.some(({ items, prefixItems }) => items ?? prefixItems) ? ["array"] : types.toReversed();
}

/** Alternatives that differ only in which fields they require are left to validation. */
function choicesOf(nodes: readonly SchemaNode[]): Choice[] {
  const onlyRequires = (node: SchemaNode): boolean =>
    childrenOf(node).length === 0 && SHAPING_KEYWORDS.every((word) => word === "required" || !(word in node.keywords));
  return nodes
    .flatMap(({ oneOf, anyOf }) => [oneOf, anyOf])
    .filter((list): list is Choice => list !== undefined && !list.every(onlyRequires));
}

function shapes(node: SchemaNode): boolean {
  return "type" in node.keywords || shapesBeyondType(node) || choicesOf([node]).length > 0;
}

function shapesBeyondType(node: SchemaNode): boolean {
  const { rejectsAll, keywords, properties, patternProperties, additionalProperties, prefixItems, items } = node;
  const hasMembers = Boolean(properties ?? patternProperties ?? additionalProperties ?? prefixItems ?? items);
  return rejectsAll || hasMembers || SHAPING_KEYWORDS.some((word) => word !== "type" && word in keywords);
}

function childrenOf(node: SchemaNode): SchemaNode[] {
  const { ref, items, additionalProperties, properties, patternProperties, prefixItems, allOf, anyOf, oneOf } = node;
  const lists = [properties?.values(), patternProperties?.values(), prefixItems, allOf, anyOf, oneOf];
  return [ref, items, additionalProperties, ...lists.flatMap((list) => [...(list ?? [])])].filter((each) => !!each);
}

function unfold(roots: readonly SchemaNode[]): SchemaNode[] {
  return [...new Set(roots.flatMap(applicableNodes))];
}

function keyOf(nodes: readonly SchemaNode[], view: View): string {
  return JSON.stringify([view, ...nodes.map(({ file, pointer }) => `${file}#${pointer}`)]);
}

function descriptionOf(nodes: readonly SchemaNode[]): string {
  return docComment(nodes.map(({ keywords }) => keywords.description).find((text) => text !== undefined));
}

function union(members: readonly string[]): string {
  if (members.includes("unknown")) return "unknown";
  return [...new Set(members.filter((member) => member !== "never"))].join(" | ") || "never";
}
