import { dirname, relative, sep } from "node:path";
import { parsePointer, valueAt } from "../../core/json/pointer.ts";
import { getOwn, isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { type Draft, draftNamedBy } from "../../core/schemas/drafts.ts";
import { childPointer } from "../../core/schemas/keywords.ts";
import { Report } from "../../core/schemas/report.ts";
import { placeBelow, type Resource, ResourceIndex, type SchemaLocation } from "../../core/schemas/resources.ts";
import type { Document } from "./documents.ts";
import { selfOf } from "./layout.ts";

/** Why one schema cannot be imported. */
export class ImportError extends Error {}

export type Named = [name: string, location: SchemaLocation];

/** Follows references among the documents, by the rules of a registry. Nothing is fetched. */
export class References {
  readonly #index: ResourceIndex;
  readonly #roots = new Map<Document, Resource>();
  readonly #byFile = new Map<string, Document>();

  constructor(documents: readonly Document[]) {
    let top = dirname(documents[0]?.path ?? ".");
    while (top !== dirname(top) && documents.some(({ path }) => !path.startsWith(top + sep))) top = dirname(top);
    const indexed = documents.map(({ path, place, value }) => {
      const self = selfOf(value);
      // The index looks for `$id` and `$anchor` only where JSON Schema has subschemas.
      const $defs = valueAt(value, ["components", "schemas"]);
      return {
        file: relative(top, path).replaceAll(sep, "/"),
        schema: isJsonObject(value) && $defs ? { $defs, ...value } : value,
        uris: [...(place ? [place.join("/")] : []), ...(self ? [`iglu:${self.name}/jsonschema/${self.version}`] : [])],
      };
    });
    this.#index = new ResourceIndex(indexed, "2020-12", new Report());
    for (const [at, document] of documents.entries()) {
      const root = this.#index.roots[at] as Resource;
      this.#roots.set(document, root);
      this.#byFile.set(root.file, document);
    }
  }

  rootOf(document: Document): SchemaLocation {
    return this.#roots.get(document) as Resource;
  }

  /** Undefined for a standard meta-schema. */
  documentOf({ resource }: SchemaLocation): Document | undefined {
    return this.#byFile.get(resource.file);
  }

  /** Throws an ImportError. */
  resolve(ref: string, from: SchemaLocation): SchemaLocation {
    const document = this.documentOf(from);
    const target = this.#index.resolve(ref, from.resource);
    if (typeof target !== "string") return target;
    // API documents give a schema an `$id` as a label, and still point from the top of the document.
    const fromTop = document && this.#index.resolve(ref, this.rootOf(document).resource);
    if (typeof fromTop === "object") return fromTop;
    const reason = target.replace("Add a copy to the registry.", "Import a copy that has this id along with it.");
    throw new ImportError(`cannot resolve "${ref}" in ${document?.shown}#${from.pointer}: ${reason}`);
  }

  /** What a chain of `$ref`s leads to. `mayPass` can stop it at a schema that says more. Throws an ImportError. */
  follow(start: SchemaLocation, mayPass: (schema: JsonValue) => boolean = () => true): SchemaLocation {
    const seen = new Set<JsonValue>();
    for (let at = start; ; ) {
      const ref = valueAt(at.schema, ["$ref"]);
      if (typeof ref !== "string" || !mayPass(at.schema)) return at;
      if (seen.has(at.schema)) throw new ImportError(`"${ref}" loops without end`);
      seen.add(at.schema);
      at = this.resolve(ref, at);
    }
  }

  /** The schemas that the document around `location` gives a name. */
  namedIn(location: SchemaLocation): Named[] {
    const document = this.documentOf(location);
    if (!document) return [];
    const root = this.rootOf(document);
    const holder = below(root, "components", "schemas") ?? below(root, "definitions") ?? below(root, "$defs");
    return membersOf(holder);
  }
}

export function below(location: SchemaLocation | undefined, ...keys: string[]): SchemaLocation | undefined {
  return keys.reduce((at, key) => {
    const schema = valueAt(at?.schema, [key]);
    return at && schema !== undefined ? placeBelow(at, childPointer(at.pointer, key), schema) : undefined;
  }, location);
}

export function membersOf(holder: SchemaLocation | undefined): Named[] {
  const { schema } = holder ?? {};
  return isJsonObject(schema) || Array.isArray(schema)
    ? Object.keys(schema).map((key) => [key, below(holder, key) as SchemaLocation])
    : [];
}

/** The key that it stands under, or else its file's name. */
export function nameOf({ pointer, resource }: SchemaLocation): string {
  return parsePointer(pointer).at(-1) ?? resource.file.replace(/^.*\/|(?:\.schema)?\.(?:json|ya?ml)$/gi, "");
}

/** The draft that a schema or its document states. */
export function statedDraft({ schema, resource }: SchemaLocation): Draft | undefined {
  const uri = [schema, resource.schema].map((each) => isJsonObject(each) && getOwn(each, "$schema")).find(Boolean);
  return typeof uri === "string" ? draftNamedBy(uri, "07") : undefined;
}
