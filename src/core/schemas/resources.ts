import { didYouMean } from "../../base/suggest.ts";
import { parsePointer, valueAt } from "../json/pointer.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { type Draft, draftNamedBy, standardSchema } from "./drafts.ts";
import { childPointer, keywordIn } from "./keywords.ts";
import type { Report } from "./report.ts";

export interface SchemaDocument {
  /** Posix path in the registry, such as `shop.Order/v2.schema.json`. */
  file: string;
  schema: JsonValue;
  /** Further names a `$ref` may use for it, such as `shop.Address@2`. */
  uris?: readonly string[];
}

/** A document, or a subschema with an `$id` of its own: the unit that references are relative to. */
export interface Resource extends SchemaLocation {
  readonly file: string;
  readonly draft: Draft;
  readonly base: string;
  /** What `base` would be had the file stood at the top of the registry, as some publishers' relative ids assume. */
  readonly topBase: string;
  readonly anchors: Map<string, SchemaLocation>;
  /** `$recursiveAnchor` is held under the empty name. */
  readonly dynamicAnchors: Map<string, SchemaLocation>;
  /** All resources of the same document, by pointer. */
  readonly siblings: Map<string, Resource>;
}

export interface SchemaLocation {
  readonly resource: Resource;
  readonly pointer: string;
  readonly schema: JsonValue;
}

const TOP = "registry:///";

/** Knows every name that a schema goes by, and finds the target of a reference. Nothing is ever fetched. */
export class ResourceIndex {
  readonly roots: Resource[] = [];
  readonly #byFile = new Map<string, Resource>();
  readonly #byName = new Map<string, Resource[]>();
  readonly #documents: readonly SchemaDocument[];
  readonly #defaultDraft: Draft;
  readonly #report: Report;

  constructor(documents: readonly SchemaDocument[], defaultDraft: Draft, report: Report) {
    this.#documents = documents;
    this.#defaultDraft = defaultDraft;
    this.#report = report;
    for (const document of documents) this.roots.push(this.#add(document));
  }

  /** The target of `ref`, or the reason why there is none. */
  resolve(ref: string, from: Resource): SchemaLocation | string {
    const [address, fragment] = splitFragment(ref);
    const resource = address === "" ? from : this.#find(address, from);
    if (typeof resource === "string") return resource;
    if (fragment !== "" && !fragment.startsWith("/")) {
      const hint = (): string => didYouMean(fragment, resource.anchors.keys());
      return resource.anchors.get(fragment) ?? `${resource.file} has no anchor "${fragment}".${hint()}`;
    }
    let location: SchemaLocation = resource;
    for (const key of parsePointer(fragment)) {
      const schema = valueAt(location.schema, [key]);
      if (schema === undefined) {
        const hint = isJsonObject(location.schema) ? didYouMean(key, Object.keys(location.schema)) : "";
        return `${resource.file} has nothing at ${fragment}.${hint}`;
      }
      location = placeBelow(location, childPointer(location.pointer, key), schema);
    }
    return location;
  }

  #find(address: string, from: Resource): Resource | string {
    const uri = resolveUri(address, from.base);
    for (const own of from.siblings.values()) if (own.base === uri) return own;
    let rivals: Resource[] | undefined;
    for (const name of [uri, resolveUri(address, fileUri(from.file)), address, resolveUri(address, from.topBase)]) {
      const atPath = this.#byFile.get(name);
      const named = atPath ? [atPath] : (this.#byName.get(name) ?? []);
      const found = named.length === 1 ? named[0] : named.find(({ file }) => file === from.file);
      if (found && (!rivals || atPath)) return found;
      if (named.length > 1) rivals ??= named;
    }
    if (rivals) {
      const files = rivals.slice(0, 5).map(({ file }) => file);
      return `${rivals.length} schemas have that id (${files.join(", ")}). Refer to one by its file path.`;
    }
    const standard = standardSchema(uri);
    if (standard !== undefined) return this.#add({ file: uri, schema: standard, uris: [uri] });
    if (/^https?:/.test(address)) return "no schema has that id, and nothing is fetched. Add a copy to the registry.";
    return `no schema has that path, name or id.${this.#suggest(address, from)}`;
  }

  #suggest(address: string, from: Resource): string {
    const up = "../".repeat(from.file.split("/").length - 1);
    const stem = (path: string): string => path.replace(/^.*\/|(\.schema)?\.(json|ya?ml)$/g, "");
    const names = this.#documents.flatMap(({ file, uris = [] }) =>
      /\.(json|ya?ml)$/.test(address) ? up + file : uris,
    );
    const [, nearest] = didYouMean(stem(address), names.map(stem)).split('"');
    const matches = names.filter((name) => stem(name) === nearest);
    return matches.length === 1 ? ` Did you mean "${matches[0]}"?` : "";
  }

  #add({ file, schema, uris = [] }: SchemaDocument): Resource {
    const location = fileUri(file);
    const address = uris.find((uri) => uri.includes("://"));
    const base = address === undefined ? location : resolveUri(address, TOP);
    const outside = { file, draft: this.#defaultDraft, base, topBase: TOP, siblings: new Map() };
    const root = this.#open(schema, "", outside);
    this.#byFile.set(location, root);
    for (const uri of uris) this.#name(uri.includes("://") ? resolveUri(uri, TOP) : uri, root);
    this.#scan(schema, "", root);
    return root;
  }

  #open(schema: JsonValue, pointer: string, outer: Outside): Resource {
    const { file, siblings } = outer;
    const draft = this.#draftOf(schema, pointer, outer);
    const [id] = splitFragment(isJsonObject(schema) ? (idOf(schema, draft) ?? idOf(schema, outer.draft) ?? "") : "");
    const resource: Resource = {
      file,
      draft,
      pointer,
      schema,
      siblings,
      base: id ? resolveUri(id, outer.base) : outer.base,
      topBase: id ? resolveUri(id, outer.topBase) : outer.topBase,
      anchors: new Map(),
      dynamicAnchors: new Map(),
      get resource() {
        return this;
      },
    };
    siblings.set(pointer, resource);
    if (id) for (const name of [resource.base, resource.topBase]) this.#name(name, resource);
    return resource;
  }

  #name(name: string, resource: Resource): void {
    const named = this.#byName.get(name);
    if (!named) this.#byName.set(name, [resource]);
    else if (named.at(-1) !== resource) named.push(resource);
  }

  #draftOf(schema: JsonValue, pointer: string, { file, draft }: Outside): Draft {
    const uri = valueAt(schema, ["$schema"]);
    if (typeof uri !== "string") return draft;
    const named = draftNamedBy(uri, this.#defaultDraft) ?? this.#draftOfVendor(splitFragment(uri)[0]);
    if (named) return named;
    const message = `"${uri}" is not a known draft, so the schema is read as draft ${draft}.`;
    this.#report.warning(file, `${pointer}/$schema`, "$schema", () => message);
    return draft;
  }

  /** A vendor's meta-schema that is among the documents says which draft it builds on. */
  #draftOfVendor(uri: string): Draft | undefined {
    for (const { schema, uris = [] } of this.#documents) {
      if (!isJsonObject(schema) || typeof schema.$schema !== "string") continue;
      const names = [schema.$id, schema.id, ...uris];
      if (names.includes(uri) || names.includes(`${uri}#`)) return draftNamedBy(schema.$schema, this.#defaultDraft);
    }
    return undefined;
  }

  #scan(schema: JsonValue | undefined, pointer: string, outer: Resource): void {
    if (!isJsonObject(schema)) return;
    const id = outer.draft <= "07" && schema.$ref !== undefined ? undefined : idOf(schema, outer.draft);
    const resource = pointer !== "" && id && !id.startsWith("#") ? this.#open(schema, pointer, outer) : outer;
    const location = { resource, pointer, schema };
    if (id?.includes("#")) resource.anchors.set(splitFragment(id)[1], location);
    for (const name in schema) {
      const value = schema[name];
      const keyword = keywordIn(resource.draft, name);
      if (keyword?.holds === "members" || (keyword?.holds && Array.isArray(value))) {
        if (typeof value !== "object" || value === null) continue;
        for (const [key, member] of Object.entries(value)) {
          this.#scan(member, childPointer(`${pointer}/${name}`, key), resource);
        }
      } else if (keyword?.holds) {
        this.#scan(value, `${pointer}/${name}`, resource);
      } else if (keyword && (name === "$anchor" || name === "$dynamicAnchor") && typeof value === "string") {
        const taken = resource.anchors.get(value)?.pointer ?? pointer;
        if (taken !== pointer)
          this.#report.problem(resource.file, `${pointer}/${name}`, `repeats the anchor at #${taken}`);
        resource.anchors.set(value, location);
        if (name === "$dynamicAnchor") resource.dynamicAnchors.set(value, location);
      } else if (keyword && name === "$recursiveAnchor" && value === true && pointer === resource.pointer) {
        resource.dynamicAnchors.set("", location);
      }
    }
  }
}

type Outside = Pick<Resource, "file" | "draft" | "base" | "topBase" | "siblings">;

export function placeBelow({ resource }: SchemaLocation, pointer: string, schema: JsonValue): SchemaLocation {
  return (resource.siblings.size > 1 && resource.siblings.get(pointer)) || { resource, pointer, schema };
}

export function splitFragment(ref: string): [address: string, fragment: string] {
  const hash = ref.indexOf("#");
  return hash < 0 ? [ref, ""] : [ref.slice(0, hash), unescaped(ref.slice(hash + 1))];
}

function idOf(schema: JsonObject, draft: Draft): string | undefined {
  const id = draft === "04" ? schema.id : schema.$id;
  return typeof id === "string" ? id : undefined;
}

function fileUri(file: string): string {
  return TOP + file.split("/").map(escaped).join("/");
}

/** Path segments are escaped one way only, so that equal addresses are equal text. */
function resolveUri(address: string, base: string): string {
  if (!URL.canParse(address, base)) return address;
  const { href } = new URL(address, base);
  if (!href.startsWith(TOP)) return splitFragment(href)[0];
  return TOP + href.slice(TOP.length).split("/").map(unescaped).map(escaped).join("/");
}

function escaped(segment: string): string {
  return segment.replace(/[%#?]/g, encodeURIComponent);
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
