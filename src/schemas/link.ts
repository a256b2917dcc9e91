import { messageOf } from "../fault.ts";
import { formatPointer, parsePointer, valueAt } from "../json/pointer.ts";
import { previewJson } from "../json/stringify.ts";
import { holdsDecimal, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { Problem } from "../problems.ts";
import { type Draft, draftNamedBy, metaSchemaAt } from "./drafts.ts";
import { normalise, type OpenNode } from "./normalise.ts";
import type { SchemaNode, Violation } from "./schema-node.ts";
import { Validator } from "./validator.ts";

export interface SchemaDocument {
  /** Its path in the registry. */
  file: string;
  schema: JsonValue;
  /** Further names that a `$ref` may use for it. */
  uris?: readonly string[];
}

export interface LinkOptions {
  defaultDraft?: Draft;
  formats?: boolean;
}

export interface LinkedSchemas {
  roots: Map<string, SchemaNode>;
  problems: Problem[];
  warnings: Problem[];
}

/** Checks the documents and resolves their references among themselves. Nothing is fetched, and nothing compiled yet. */
export function linkSchemas(documents: readonly SchemaDocument[], options: LinkOptions = {}): LinkedSchemas {
  const linker = new Linker(options);
  const roots = new Map(documents.map((document) => [document.file, linker.addDocument(document)]));
  linker.resolveReferences();
  return { roots, problems: linker.problems, warnings: [...linker.warnings.values()] };
}

interface Place {
  file: string;
  pointer: string;
  base: string;
  draft: Draft;
}

interface Located extends Place {
  schema: JsonValue;
  node: OpenNode;
}

const REGISTRY_URI = "registry://schemas/";
const REFERENCES = { $ref: 4, $recursiveRef: 2019, $dynamicRef: 2020 };

class Linker {
  readonly problems: Problem[] = [];
  readonly warnings = new Map<string, Problem>();
  readonly #options: LinkOptions;
  readonly #byPlace = new Map<string, Located>();
  readonly #byUri = new Map<string, Located[]>();
  readonly #references: { from: Located; keyword: string }[] = [];
  #plain: Validator | undefined;
  #exact: Validator | undefined;

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  addDocument({ file, schema, uris = [] }: SchemaDocument): SchemaNode {
    const base = uris.find((uri) => /^https?:/.test(uri)) ?? fileUri(file);
    const root = this.#add(schema, { file, pointer: "", base, draft: this.#options.defaultDraft ?? 7 });
    for (const uri of [fileUri(file), ...uris]) this.#name(uri, root);
    return root.node;
  }

  resolveReferences(): void {
    for (const { from, keyword } of this.#references) {
      const written = (from.schema as JsonObject)[keyword];
      try {
        if (typeof written !== "string") throw new Error("is no string");
        const { node } = keyword === "$ref" ? this.#resolve(written, from) : this.#resolveDynamic(written, from, keyword);
        if (from.node.ref) from.node.allOf = [...(from.node.allOf ?? []), node];
        else from.node.ref = node;
      } catch (error) {
        this.problems.push({ file: from.file, at: `${from.pointer}/${keyword}`, message: `${previewJson(written)} ${messageOf(error)}` });
      }
    }
    for (const { from } of this.#references) {
      if (leadsToItself(from.node)) this.problems.push({ file: from.file, at: `${from.pointer}/$ref`, message: "leads back to itself without descending into the data" });
    }
  }

  #add(schema: JsonValue, place: Place): Located {
    const { file, pointer } = place;
    const known = this.#byPlace.get(`${file}#${pointer}`);
    if (known) return known;
    const node: OpenNode = { file, pointer, rejectsAll: schema === false, keywords: {}, validate: (data, mayHoldDecimals) => this.#validate(node, data, mayHoldDecimals) };
    const located: Located = { file, pointer, base: place.base, draft: place.draft, schema, node };
    this.#byPlace.set(`${file}#${pointer}`, located);
    if (!isJsonObject(schema)) {
      if (typeof schema !== "boolean") this.problems.push({ file, at: pointer, message: `must be a schema, found ${previewJson(schema)}` });
      return located;
    }
    this.#identify(located, schema);
    for (const [keyword, since] of Object.entries(REFERENCES)) {
      if (schema[keyword] !== undefined && located.draft >= since) this.#references.push({ from: located, keyword });
    }
    normalise(node, schema, {
      draft: located.draft,
      child: (each, ...keys) => this.#add(each, { file, pointer: pointer + formatPointer(keys), base: located.base, draft: located.draft }).node,
      problem: (key, message) => this.problems.push({ file, at: `${pointer}/${key}`, message }),
      warn: (key, message) => this.#warn(located, key, message),
    });
    return located;
  }

  #identify(located: Located, schema: JsonObject): void {
    if (typeof schema.$schema === "string") {
      const draft = draftNamedBy(schema.$schema);
      if (draft) located.draft = draft;
      else this.#warn(located, "$schema", "names no known draft, so the default one applies");
    }
    const id = located.draft === 4 ? (schema.id ?? schema.$id) : schema.$id;
    if (typeof id === "string" && (located.draft > 7 || schema.$ref === undefined || located.pointer === "")) {
      const [address = "", anchor] = resolveUri(id, located.base).split("#");
      if (!id.startsWith("#")) located.base = address;
      this.#name(anchor ? `${address}#${anchor}` : address, located);
    }
    for (const anchor of [schema.$anchor, schema.$dynamicAnchor]) if (typeof anchor === "string") this.#name(`${located.base}#${anchor}`, located);
  }

  #name(uri: string, located: Located): void {
    const named = this.#byUri.get(uri) ?? [];
    if (!named.includes(located)) this.#byUri.set(uri, [...named, located]);
  }

  #warn({ file, pointer }: Place, key: string, message: string): void {
    if (!file.includes("://") && !this.warnings.has(file + message)) this.warnings.set(file + message, { file, at: `${pointer}/${key}`, message });
  }

  /** Tries the id in force, then the file's own path, then a name such as `shop.Address@2`. */
  #resolve(reference: string, from: Located): Located {
    const [address = "", fragment = ""] = reference.split("#");
    const bases = [from.base, fileUri(from.file)].map((base) => (address === "" ? base : resolveUri(address, base)));
    const resource = [...bases, address, resolveUri(address, REGISTRY_URI)].reduce<Located | undefined>((found, uri) => found ?? this.#lookUp(uri, from.file), undefined);
    if (!resource) throw new Error("is no schema in the registry; nothing is fetched, so add it as a file");
    if (fragment === "") return resource;
    const keys = parsePointer(decodeURIComponent(fragment));
    const schema = fragment.startsWith("/") ? valueAt(resource.schema, keys) : undefined;
    const target = schema === undefined ? this.#lookUp(`${resource.base}#${fragment}`, resource.file) : this.#add(schema, { ...resource, pointer: resource.pointer + formatPointer(keys) });
    if (!target) throw new Error(`points at nothing in ${resource.file}`);
    return target;
  }

  /** Settled at load: the outermost scope is taken to be the root of the file that holds the reference. */
  #resolveDynamic(reference: string, from: Located, keyword: string): Located {
    const target = this.#resolve(reference, from);
    const anchorKey = keyword === "$recursiveRef" ? "$recursiveAnchor" : "$dynamicAnchor";
    const anchor = keyword === "$recursiveRef" ? true : reference.split("#")[1];
    const hasAnchor = (each: Located | undefined): each is Located => isJsonObject(each?.schema) && each.schema[anchorKey] === anchor;
    if (anchor === undefined || !hasAnchor(target)) return target;
    this.#warn(from, keyword, `${keyword} is resolved within this file only, whichever schema refers to it`);
    const root = this.#byPlace.get(`${from.file.replace(/^(https?:.*)\/meta\/[\w-]+$/, "$1/schema")}#`);
    const outer = anchor === true ? root : root && this.#lookUp(`${root.base}#${anchor}`, root.file);
    return hasAnchor(outer) ? outer : target;
  }

  #lookUp(uri: string, preferredFile: string): Located | undefined {
    const meta = this.#byUri.has(uri) ? undefined : metaSchemaAt(uri);
    if (meta) this.addDocument({ file: uri, schema: meta, uris: [uri] });
    const named = this.#byUri.get(uri) ?? [];
    const own = named.find(({ file }) => file === preferredFile) ?? named.find(({ file }) => fileUri(file) === uri);
    if (own || named.length < 2) return own ?? named[0];
    throw new Error(`is the id of ${named.map(({ file }) => file).join(" and ")}; refer to one by its path`);
  }

  #validate(node: SchemaNode, data: JsonValue, mayHoldDecimals: boolean | undefined): Violation | undefined {
    const formats = this.#options.formats ?? true;
    if (mayHoldDecimals !== false && holdsDecimal(data)) {
      this.#exact ??= new Validator(true, formats);
      return this.#exact.validate(node, data);
    }
    this.#plain ??= new Validator(false, formats);
    return this.#plain.validate(node, data);
  }
}

function fileUri(file: string): string {
  return new URL(`./${file.replace(/[#?]/g, encodeURIComponent)}`, REGISTRY_URI).href;
}

function resolveUri(reference: string, base: string): string {
  return URL.canParse(reference, base) ? new URL(reference, base).href : reference;
}

function leadsToItself(start: SchemaNode): boolean {
  const seen = new Set([start]);
  for (const node of seen) {
    for (const next of [node.ref, node.not, ...(node.allOf ?? []), ...(node.anyOf ?? []), ...(node.oneOf ?? [])]) {
      if (next === start) return true;
      if (next) seen.add(next);
    }
  }
  return false;
}
