import { equalJson, type JsonValue } from "../../core/json/value.ts";
import { isKeyword, JSON_TYPES } from "../../core/schemas/keywords.ts";
import { isNative } from "../../core/schemas/native.ts";
import {
  allowedTypes,
  applicableNodes,
  describingNodes,
  fieldsOf,
  fitsAll,
  itemNodes,
  type JsonType,
  propertyNodes,
  tupleLength,
} from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { isSameSchema } from "../diff/same.ts";
import { ANY_TEXT, madeNode } from "../instances/cases.ts";

export interface Field {
  outline: Outline;
  required: boolean;
  /** Set when the reader of a .proto or .avsc gives it even where the bytes lack it. */
  isAlwaysRead?: boolean;
}

/** What a schema says of one value, with `$ref`, `allOf` and "or null" folded in. */
export class Outline {
  readonly nodes: readonly SchemaNode[];
  readonly nullable: boolean;
  /** Without null, and without `integer` where any number will do. */
  readonly types: readonly JsonType[];
  /** The alternatives that could not be folded in. */
  readonly unions: readonly (readonly SchemaNode[])[];
  /** The values of an enum, without null. */
  readonly values: readonly JsonValue[] | undefined;
  readonly #roots: readonly SchemaNode[];
  #fields: Map<string, Field> | undefined;

  constructor(roots: readonly SchemaNode[]) {
    const nodes = new Set(roots.flatMap(applicableNodes));
    const unions: SchemaNode[][] = [];
    const valueLists: JsonValue[][] = [];
    for (const node of nodes) {
      const own = ownValues(node);
      if (own) valueLists.push(own);
      for (const list of [node.oneOf, node.anyOf]) {
        const branches = list?.filter((branch) => [...allowedTypes(branch)].join() !== "null") ?? [];
        if (branches.length === 1) for (const part of branches.flatMap(applicableNodes)) nodes.add(part);
        else if (branches.length > 1 && !branches.every(ownValues)) unions.push(branches);
        else if (branches.length > 1) valueLists.push(branches.flatMap((branch) => ownValues(branch) ?? []));
      }
    }
    const allowed = JSON_TYPES.filter((type) => roots.every((node) => allowedTypes(node).has(type)));
    const isUntypedObject = allowed.length === JSON_TYPES.length && [...nodes].some(({ properties }) => properties);
    const types = isUntypedObject ? (["object"] as const) : allowed;
    this.nodes = [...nodes];
    this.unions = unions;
    this.nullable = types.some((type) => type === "null");
    this.types = types.filter((type) => type !== "null" && (type !== "integer" || !allowed.includes("number")));
    this.values = valueLists[0]?.filter(
      (value) => value !== null && valueLists.every((list) => list.some((other) => equalJson(value, other))),
    );
    this.#roots = roots;
  }

  /** The one type that it has besides null. */
  get type(): JsonType | undefined {
    return this.types.length === 1 ? this.types[0] : undefined;
  }

  get fields(): ReadonlyMap<string, Field> {
    if (this.#fields) return this.#fields;
    const fields = Array.from(fieldsOf(this.nodes), ([key, required]): [string, Field] => {
      const outline = new Outline([...new Set(this.nodes.flatMap((node) => propertyNodes(node, key)))]);
      const isAlwaysRead = this.nodes.some(({ keywords }) => [keywords["x-always-read"]].flat().includes(key));
      return [key, { outline, required, isAlwaysRead }];
    });
    this.#fields = new Map(fields.filter(([, { outline }]) => outline.types.length > 0 || outline.nullable));
    return this.#fields;
  }

  /** Its own, and not that of a definition that other fields may refer to as well. */
  get description(): JsonValue | undefined {
    return this.#roots.find(({ keywords }) => keywords.description)?.keywords.description;
  }

  /** The values of an object that names no fields. */
  get mapValue(): Outline | undefined {
    if (this.type !== "object" || this.fields.size > 0) return undefined;
    const patterns = this.nodes.flatMap(({ patternProperties }) => [...(patternProperties?.values() ?? [])]);
    return patterns.length === 1 ? new Outline(patterns) : this.otherFields;
  }

  /** Whether it is a string that is said to hold JSON. */
  get holdsJson(): boolean {
    const isJson = /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i.test(String(this.keyword("contentMediaType")));
    return this.type === "string" && isJson && this.keyword("contentEncoding") === undefined;
  }

  get tupleLength(): number {
    return tupleLength(this.nodes);
  }

  /** The fields that it does not name. */
  get otherFields(): Outline {
    return new Outline(this.nodes.flatMap(({ additionalProperties }) => additionalProperties ?? []));
  }

  item(index = this.tupleLength): Outline {
    return new Outline([...new Set(this.nodes.flatMap((node) => itemNodes(node, index)))]);
  }

  /** Of the value that a step's path leads to. */
  at(keys: readonly string[]): Outline | undefined {
    return keys.reduce((outer: Outline | undefined, key) => {
      if (outer?.type === "array") return outer.item(key === "*" ? undefined : Number(key));
      return key === "*" ? outer?.mapValue : outer?.fields.get(key)?.outline;
    }, this);
  }

  keyword(name: string): JsonValue | undefined {
    return this.nodes.find(({ keywords }) => keywords[name] !== undefined)?.keywords[name];
  }

  accepts(value: JsonValue): boolean {
    return fitsAll(this.#roots, value);
  }

  /** Whether both make the same demands and have the same defaults and bytes, at any depth. */
  saysTheSameAs(other: Outline): boolean {
    const [mine, theirs] = [this.#roots, other.#roots];
    const areAlike = isSameSchema(madeNode({}, { allOf: mine }), madeNode({}, { allOf: theirs }));
    return (
      areAlike &&
      equalJson(defaultsWithin(mine), defaultsWithin(theirs)) &&
      equalJson(bytesWithin(mine), bytesWithin(theirs))
    );
  }

  /** Whether both stand for the same places in the same files. */
  isSameAs(other: Outline): boolean {
    const [mine, theirs] = [this, other].map(({ nodes }) => nodes.filter(saysMoreThanRef));
    return mine?.length === theirs?.length && Boolean(mine?.every((node) => theirs?.includes(node)));
  }
}

export const ANY_STRING = new Outline([ANY_TEXT]);

function saysMoreThanRef({ ref, keywords, ...parts }: SchemaNode): boolean {
  return !ref || Object.keys(keywords).some(isKeyword) || Object.values(parts).some((part) => typeof part === "object");
}

function defaultsWithin(roots: readonly SchemaNode[]): JsonValue[] {
  const seen = new Set(roots);
  for (const { ref, items, properties, allOf = [], anyOf = [], oneOf = [] } of seen) {
    for (const child of [ref, items, ...(properties?.values() ?? []), ...allOf, ...anyOf, ...oneOf])
      if (child) seen.add(child);
  }
  return [...seen].map(({ keywords }) => (keywords.default === undefined ? [] : [keywords.default]));
}

function bytesWithin(roots: readonly SchemaNode[]): number[] {
  return describingNodes(roots).flatMap((node, at) => (node.keywords.contentEncoding && isNative(node) ? at : []));
}

function ownValues({ keywords }: SchemaNode): JsonValue[] | undefined {
  if (keywords.const !== undefined) return [keywords.const];
  return Array.isArray(keywords.enum) ? keywords.enum : undefined;
}
