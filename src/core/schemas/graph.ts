import { previewJson, stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { whyFormatIgnored } from "./formats.ts";
import { childPointer, isKeyword, isSchema, keywordIn, whyIgnored, whyMalformed } from "./keywords.ts";
import { fieldNotes, listNull, needsNullBranch } from "./nullable.ts";
import { analysePattern } from "./patterns/matcher.ts";
import type { Report } from "./report.ts";
import { placeBelow, type Resource, type ResourceIndex, type SchemaLocation, splitFragment } from "./resources.ts";
import type { SchemaNode, Violation } from "./schema-node.ts";
import type { Validator } from "./validator.ts";

type OpenNode = { -readonly [Key in keyof SchemaNode]: SchemaNode[Key] } & { keywords: JsonObject };

/**
 * The dynamic anchors in force, outermost binding first. A subschema gets one node for each scope it is reached in,
 * which turns every `$dynamicRef` into a plain reference.
 */
interface Scope {
  readonly anchors: ReadonlyMap<string, SchemaLocation>;
  readonly nodes: Map<Resource, Map<string, SchemaNode>>;
}

const REFERENCES = new Set(["$ref", "$dynamicRef", "$recursiveRef"]);
const DEFINITIONS = new Set(["definitions", "$defs"]);
const IDENTIFIERS = new Set(["$schema", "$id", "id", "$anchor", "$dynamicAnchor", "$recursiveAnchor"]);

class LinkedNode {
  readonly file: string;
  readonly pointer: string;
  readonly rejectsAll: boolean;
  readonly keywords: JsonObject = {};
  readonly #validator: Validator;

  constructor({ resource, schema }: SchemaLocation, pointer: string, validator: Validator) {
    this.file = resource.file;
    this.pointer = pointer;
    this.rejectsAll = schema === false;
    this.#validator = validator;
  }

  fits(data: JsonValue): boolean {
    return this.#validator.fits(this, data);
  }

  validate(data: JsonValue): Violation | undefined {
    return this.#validator.validate(this, data);
  }
}

/** Turns schemas of any draft into nodes. A faulty keyword is reported and left out. */
export class GraphBuilder {
  /** Every node with a `ref`. */
  readonly referrers: OpenNode[] = [];
  /** Every node with a `discriminator`. */
  readonly discriminating = new Map<SchemaNode, SchemaLocation>();
  readonly #unlinked: (() => void)[] = [];
  readonly #scopes = new Map<string, Scope>();
  /** Pointers and keywords recur in every version and in many types, and are kept once. */
  readonly #pointers = new Map<string, string>();
  readonly #keywords = new Map<string, JsonObject>();
  readonly #outermost: Scope = { anchors: new Map(), nodes: new Map() };
  readonly #index: ResourceIndex;
  readonly #validator: Validator;
  readonly #report: Report;

  constructor(index: ResourceIndex, validator: Validator, report: Report) {
    this.#index = index;
    this.#validator = validator;
    this.#report = report;
  }

  build(root: SchemaLocation): SchemaNode {
    const node = this.#nodeAt(root, this.#outermost);
    for (const link of this.#unlinked) link();
    this.#unlinked.length = 0;
    return node;
  }

  #nodeAt(location: SchemaLocation, outer: Scope): SchemaNode {
    const { resource, pointer, schema } = location;
    const scope = this.#enter(resource, outer);
    const nodes = scope.nodes.get(resource) ?? new Map<string, SchemaNode>();
    const known = nodes.get(pointer);
    if (known) return known;
    const node = new LinkedNode(location, firstWithKey(this.#pointers, pointer, pointer), this.#validator);
    scope.nodes.set(resource, nodes.set(pointer, node));
    if (isJsonObject(schema)) {
      this.#fill(
        needsNullBranch(schema) ? this.#branchBesideNull(node, schema, location) : node,
        schema,
        location,
        scope,
      );
    } else if (!isSchema(schema)) {
      const message = `must be a schema (an object, true or false), found ${previewJson(schema)}`;
      this.#report.problem(node.file, pointer, message);
    }
    return node;
  }

  /** Makes `node` an `anyOf` of null and the node that is returned. */
  #branchBesideNull(node: OpenNode, schema: JsonObject, location: SchemaLocation): OpenNode {
    const branch = new LinkedNode(location, `${node.pointer}/nullable`, this.#validator);
    const onlyNull = new LinkedNode(location, `${branch.pointer}/null`, this.#validator);
    onlyNull.keywords.type = "null";
    node.keywords = fieldNotes(schema);
    node.anyOf = [branch, onlyNull];
    return branch;
  }

  #enter({ dynamicAnchors }: Resource, outer: Scope): Scope {
    if (dynamicAnchors.size === 0) return outer;
    const anchors = new Map([...dynamicAnchors, ...outer.anchors]);
    const key = String([...anchors].map(([name, at]) => `${name} ${at.resource.file}#${at.pointer}`).sort());
    const scope = this.#scopes.get(key) ?? { anchors, nodes: new Map() };
    this.#scopes.set(key, scope);
    return scope;
  }

  #fill(node: OpenNode, schema: JsonObject, location: SchemaLocation, scope: Scope): void {
    const { file, draft } = location.resource;
    const isOnlyRef = draft <= "07" && typeof schema.$ref === "string";
    for (const name in schema) {
      const value = schema[name];
      if (value === undefined || (name === "nullable" && typeof value === "boolean")) continue;
      const at = childPointer(location.pointer, name);
      const keyword = keywordIn(draft, name);
      if (name === "$async") {
        if (value !== false) this.#report.problem(file, at, "asynchronous schemas are not supported");
      } else if (!keyword) {
        this.#report.warning(file, at, name, () => whyIgnored(name, draft));
        if (!isKeyword(name)) setOwn(node.keywords, name, value);
      } else if (!keyword.fits(value)) {
        this.#report.problem(file, at, whyMalformed(name, keyword, value));
      } else if (REFERENCES.has(name)) {
        this.#unlinked.push(() => this.#link(node, name, value as string, location, scope));
      } else if (isOnlyRef && !DEFINITIONS.has(name) && !IDENTIFIERS.has(name)) {
        const describe = (): string =>
          `"${name}" has no effect beside "$ref" in draft ${draft}. Put both in an "allOf".`;
        this.#report.warning(file, at, `${name} beside $ref`, describe);
      } else if (keyword.holds) {
        const isMany = keyword.holds === "members" || Array.isArray(value);
        if (isMany) this.#addSubschemas(node, name, placeBelow(location, at, value), scope);
        else Object.assign(node, { [name]: this.#nodeAt(placeBelow(location, at, value), scope) });
      } else if (!IDENTIFIERS.has(name)) {
        if (name === "pattern" && !this.#acceptsPattern(value as string, file, at)) continue;
        if (name === "format" && this.#validator.assertsFormats) {
          this.#report.warning(file, at, `format ${value}`, () => whyFormatIgnored(value as string));
        }
        node.keywords[name] = value;
      }
    }
    if (schema.discriminator !== undefined) this.discriminating.set(node, location);
    modernize(node);
    if (schema.nullable === true && !needsNullBranch(schema)) listNull(node.keywords);
    node.keywords = firstWithKey(this.#keywords, stringifyJson(node.keywords), node.keywords);
  }

  #addSubschemas(node: OpenNode, name: string, location: SchemaLocation, scope: Scope): void {
    const members = new Map<string, SchemaNode>();
    for (const [key, member] of Object.entries(location.schema as JsonObject)) {
      const at = childPointer(location.pointer, key);
      if (name === "dependencies" && Array.isArray(member)) {
        node.keywords.dependentRequired ??= {};
        setOwn(node.keywords.dependentRequired as JsonObject, key, member);
      } else if (name !== "patternProperties" || this.#acceptsPattern(key, node.file, at)) {
        members.set(key, this.#nodeAt(placeBelow(location, at, member), scope));
      }
    }
    if (name === "items") node.prefixItems = [...members.values()];
    else if (name === "dependencies") node.dependentSchemas = members;
    else if (Array.isArray(location.schema)) Object.assign(node, { [name]: [...members.values()] });
    else if (!DEFINITIONS.has(name)) Object.assign(node, { [name]: members });
  }

  #acceptsPattern(pattern: string, file: string, at: string): boolean {
    const { problem, warning } = analysePattern(pattern);
    if (problem) this.#report.problem(file, at, problem);
    if (warning) this.#report.warning(file, at, `pattern ${pattern}`, () => warning);
    return !problem;
  }

  #link(node: OpenNode, keyword: string, ref: string, from: SchemaLocation, scope: Scope): void {
    let target = this.#index.resolve(ref, from.resource);
    if (typeof target !== "string" && !isSchema(target.schema)) {
      target = `it points to ${previewJson(target.schema)}, which is not a schema.`;
    }
    if (typeof target === "string") {
      this.#report.problem(node.file, `${from.pointer}/${keyword}`, `cannot resolve "${ref}": ${target}`);
      return;
    }
    const [, anchor] = splitFragment(ref);
    if (keyword !== "$ref" && target.resource.dynamicAnchors.has(anchor)) target = scope.anchors.get(anchor) ?? target;
    const linked = this.#nodeAt(target, scope);
    if (node.ref) node.allOf = [...(node.allOf ?? []), linked];
    else node.ref = linked;
    this.referrers.push(node);
  }
}

function firstWithKey<Value>(seen: Map<string, Value>, key: string, value: Value): Value {
  if (!seen.has(key)) seen.set(key, value);
  return seen.get(key) as Value;
}

/** Restates the older drafts' tuples and exclusive bounds. */
function modernize(node: OpenNode & { additionalItems?: SchemaNode }): void {
  if (node.additionalItems) {
    if (node.prefixItems) node.items = node.additionalItems;
    delete node.additionalItems;
  }
  restateBound(node.keywords, "minimum", "exclusiveMinimum");
  restateBound(node.keywords, "maximum", "exclusiveMaximum");
}

function restateBound(keywords: JsonObject, inclusive: string, exclusive: string): void {
  const isExclusive = keywords[exclusive];
  if (typeof isExclusive !== "boolean") return;
  delete keywords[exclusive];
  const bound = keywords[inclusive];
  if (!isExclusive || bound === undefined) return;
  keywords[exclusive] = bound;
  delete keywords[inclusive];
}
