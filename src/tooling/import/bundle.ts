import { valueAt } from "../../core/json/pointer.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../core/json/value.ts";
import { type Draft, standardSchema } from "../../core/schemas/drafts.ts";
import type { SchemaLocation } from "../../core/schemas/resources.ts";
import { draftUri, restateKeywords, withinFormat } from "./dialects.ts";
import type { Document } from "./documents.ts";
import { below, ImportError, type Named, nameOf, type References, statedDraft } from "./references.ts";
import { mapSubschemas, without } from "./subschemas.ts";
import { branchesOf, isBareReference, subtypesOf } from "./subtypes.ts";

export interface BundleContext {
  references: References;
  /** Of a schema that states none. */
  draft: Draft;
  /** Where the OpenAPI or AsyncAPI document starts, if the schema is from one. */
  api?: SchemaLocation;
  /** Gets each document that a part was taken from. */
  used: Set<Document | undefined>;
}

/** What only references need, and those are rewritten. */
const ADDRESSING = new Set(["$schema", "$id", "$anchor", "definitions", "$defs", "components"]);

/**
 * The schema with a copy of everything that it refers to, so that a later import can never change this version.
 * Throws an ImportError.
 */
export function bundle(start: SchemaLocation, context: BundleContext, outer: readonly JsonValue[] = []): JsonValue {
  const root = context.api ? withinFormat(start, context.references) : start;
  if (outer.includes(root.schema))
    throw new ImportError("refers in a circle through schemas of different drafts; give them all the same $schema");
  const inPlace = new Bundle(root, context, outer, false);
  const schema = inPlace.write();
  const standsAlone = root.pointer === "" && !inPlace.mapsOtherFiles && !hasAddress(root.schema);
  if (standsAlone && !context.api && !inPlace.isRootDiscriminated) return root.schema;
  if (inPlace.isDynamic)
    throw new ImportError("has $dynamicRef or $recursiveRef across schemas; copy its files into the registry by hand");
  // A discriminator takes effect only among definitions.
  return inPlace.isRootDiscriminated ? new Bundle(root, context, outer, true).write() : schema;
}

/** Also finds one in a definition that nothing uses, which must not stay behind unresolved. */
function hasAddress(schema: JsonValue): boolean {
  if (!isJsonObject(schema)) return false;
  let found = typeof schema.$ref === "string" && !schema.$ref.startsWith("#") && !standardSchema(schema.$ref);
  mapSubschemas(schema, (subschema) => {
    found ||= hasAddress(subschema);
    return subschema;
  });
  return found;
}

interface Definition {
  key: string;
  location: SchemaLocation;
}

/** A discriminator that children inherit. Its subtypes are needed only once something may be any of them. */
interface Parent {
  subtypes: Named[];
  addMapping(): void;
}

class Bundle {
  mapsOtherFiles = false;
  isDynamic = false;
  isRootDiscriminated = false;
  readonly #root: SchemaLocation;
  readonly #context: BundleContext;
  readonly #outer: readonly JsonValue[];
  readonly #isRootDefined: boolean;
  readonly #draft: Draft;
  readonly #holder: string;
  readonly #definitions = new Map<JsonValue, Definition>();
  readonly #keys = new Set<string>();
  readonly #parents = new Map<JsonValue, Parent>();
  /** `heir` is the definition that takes the target in with `allOf`. */
  readonly #uses: { target: JsonValue; heir: JsonValue | undefined }[] = [];

  constructor(root: SchemaLocation, context: BundleContext, outer: readonly JsonValue[], isRootDefined: boolean) {
    this.#root = root;
    this.#context = context;
    this.#outer = outer;
    this.#isRootDefined = isRootDefined;
    this.#draft = statedDraft(root) ?? context.draft;
    this.#holder = this.#draft <= "07" ? "definitions" : "$defs";
  }

  write(): JsonValue {
    const root = this.#root;
    this.#uses.push({ target: root.schema, heir: undefined });
    const top = this.#isRootDefined ? { $ref: this.#refTo(root) } : this.#copy(root, root.schema);
    const written: JsonObject = {};
    do {
      for (const { key, location } of this.#definitions.values())
        if (!Object.hasOwn(written, key)) setOwn(written, key, this.#define(location, key));
    } while (this.#mapUsedParent());
    if (!isJsonObject(top)) return top;
    const $schema = valueAt(root.schema, ["$schema"]) ?? draftUri(this.#draft);
    return {
      $schema: statedDraft(root) ? $schema : draftUri(this.#draft),
      ...top,
      ...(this.#definitions.size > 0 && { [this.#holder]: written }),
    };
  }

  #define(location: SchemaLocation, key: string): JsonValue {
    const draft = statedDraft(location) ?? this.#draft;
    if (draft === this.#draft) return this.#copy(location, location.schema);
    // With an id, it keeps its own draft and definitions.
    const own = bundle(location, { ...this.#context, draft }, [...this.#outer, this.#root.schema]);
    this.#context.used.add(this.#context.references.documentOf(location));
    if (!isJsonObject(own)) return own;
    const { $ref, $id: _id, id: _oldId, ...rest } = own;
    const id = `part:${this.#outer.length}/${key}`;
    const ids = Object.fromEntries([draft, this.#draft].map((each) => [each === "04" ? "id" : "$id", id]));
    if ($ref === undefined) return { ...ids, ...rest };
    // The older drafts ignore an id beside a `$ref`, as they do every other keyword.
    const { $schema, definitions = {} } = rest;
    const kept = draft <= "07" ? ({ $schema, definitions } as JsonObject) : rest;
    return { ...ids, ...kept, allOf: [{ $ref }, ...(Array.isArray(kept.allOf) ? kept.allOf : [])] };
  }

  #copy(location: SchemaLocation, heir: JsonValue | undefined): JsonValue {
    const { schema } = location;
    if (!isJsonObject(schema)) return schema;
    const { references, api, used } = this.#context;
    used.add(references.documentOf(location));
    const copy = mapSubschemas(without(schema, ADDRESSING), (_subschema, keys) =>
      this.#copy(below(location, ...keys) as SchemaLocation, keys[0] === "allOf" ? heir : undefined),
    );
    if (this.#draft === "04") delete copy.id;
    this.isDynamic ||= schema.$dynamicRef !== undefined || schema.$recursiveRef !== undefined;
    if (typeof schema.$ref === "string") {
      const found = references.resolve(schema.$ref, location);
      // A standard meta-schema is known to every registry.
      if (references.documentOf(found)) {
        const target = api ? withinFormat(found, references) : references.follow(found, isBareReference);
        this.#uses.push({ target: target.schema, heir });
        copy.$ref = this.#refTo(target);
      }
    }
    if (schema.discriminator !== undefined) this.#discriminate(location, copy);
    if (api) restateKeywords(copy, this.#draft);
    return copy;
  }

  /** Spells the mapping out, since the names that implied it do not come along. */
  #discriminate(location: SchemaLocation, copy: JsonObject): void {
    const { references, api } = this.#context;
    const discriminator = isJsonObject(copy.discriminator) ? copy.discriminator : { propertyName: copy.discriminator };
    if (typeof discriminator.propertyName !== "string") return;
    const named = [...(api ? references.namedIn(api) : []), ...references.namedIn(location)];
    const subtypes = subtypesOf(location, named, references);
    const addMapping = (): void => {
      const mapping = Object.fromEntries(subtypes.map(([value, subtype]) => [value, this.#refTo(subtype)]));
      copy.discriminator = { ...discriminator, mapping } as JsonObject;
      const isRoot = (each: SchemaLocation): boolean => each.schema === this.#root.schema;
      this.isRootDiscriminated ||=
        subtypes.some(([, each]) => isRoot(each)) || (isRoot(location) && !branchesOf(location));
      this.mapsOtherFiles ||= subtypes.some(([, { resource }]) => resource !== this.#root.resource);
    };
    const isParent =
      !branchesOf(location) && (location.schema === this.#root.schema || this.#definitions.has(location.schema));
    if (isParent) delete copy.discriminator;
    if (subtypes.length === 0) return;
    if (isParent) this.#parents.set(location.schema, { subtypes, addMapping });
    else addMapping();
  }

  #mapUsedParent(): boolean {
    for (const [schema, { subtypes, addMapping }] of this.#parents) {
      const isChild = (heir: JsonValue | undefined): boolean => subtypes.some(([, each]) => each.schema === heir);
      if (!this.#uses.some(({ target, heir }) => target === schema && !isChild(heir))) continue;
      this.#parents.delete(schema);
      addMapping();
      return true;
    }
    return false;
  }

  #refTo(location: SchemaLocation): string {
    if (location.schema === this.#root.schema && !this.#isRootDefined) return "#";
    let definition = this.#definitions.get(location.schema);
    if (!definition) {
      const name = nameOf(location).replace(/[^\w.-]+/g, "_") || "_";
      let key = name;
      for (let count = 2; this.#keys.has(key); count++) key = `${name}_${count}`;
      definition = { key, location };
      this.#keys.add(key);
      this.#definitions.set(location.schema, definition);
    }
    return `#/${this.#holder}/${definition.key}`;
  }
}
