import { parsePointer } from "../../json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import { type Argument, WHOLE } from "../../registry/generics.ts";
import { findVersion, type TypeVersion } from "../../registry/registry.ts";
import {
  allowedTypes,
  applicableNodes,
  fieldsOf,
  fitsAll,
  type JsonType,
  ownPropertyNodes,
  sameValueNodes,
  tupleLength,
} from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { Guide, NO_GUIDE } from "../text/schema-guide.ts";
import { type Hint, hintShape, type XmlLayout, xmlKey } from "./settings.ts";

/** The `fields` of type.json, as a tree. */
interface Hints {
  hint?: Hint;
  below: Map<string, Hints>;
}

const MOST_SHAPES = 256;
const ids = new WeakMap<object, number>();
let lastId = 0;
const layouts = new WeakMap<TypeVersion, XmlLayout>();
const rootPlaces = new WeakMap<TypeVersion, Place>();

/** What the schema and type.json say about one place in the data. Unlike a Guide, it keeps alternatives apart. */
export class Place {
  readonly guide: Guide;
  readonly hint: Hint;
  /** In the schema's order, each with whether it is required. */
  readonly fields: ReadonlyMap<string, boolean>;
  readonly isBytes: boolean;
  readonly isTime: boolean;
  /** Those that always apply. */
  readonly nodes: readonly SchemaNode[];
  readonly #roots: readonly SchemaNode[];
  readonly #described: readonly SchemaNode[];
  readonly #hints: Hints | undefined;
  /** All the places of one version, so that a recursive schema has only so many. */
  readonly #known: Map<string, Place>;
  readonly #members = new Map<string | number | undefined, Place>();
  readonly #shapes = new Map<JsonType, readonly Place[]>();
  #keysByName: Map<string, string[]> | undefined;
  #textKey: string | undefined;

  constructor(roots: readonly SchemaNode[], hints?: Hints, known = new Map<string, Place>()) {
    this.#roots = roots;
    this.#hints = hints;
    this.#known = known;
    this.#described = sameValueNodes(roots);
    this.nodes = [...new Set(roots.flatMap(applicableNodes))];
    this.guide = roots.length === 0 ? NO_GUIDE : new Guide([roots]);
    this.fields = fieldsOf(this.nodes);
    this.isBytes = this.keyword("contentEncoding") === "base64" || this.keyword("format") === "byte";
    this.isTime = this.keyword("format") === "date-time";
    // The name in the schema of a whole type is that of its root or its items, not that of a field that refers to it.
    const own = this.#described.filter((node) => roots.includes(node) && node.pointer !== "");
    const { name: _name, namespace: _namespace, prefix: _prefix, ...shared } = hintIn(this.#described);
    this.hint = { ...shared, ...hintIn(own), ...hints?.hint };
  }

  /** What the schemas referred to call their type in XML. */
  get typeHint(): Hint {
    return hintIn(
      this.nodes.filter(({ pointer }) => /^$|^\/(?:\$defs|definitions|components\/schemas)\/[^/]+$/.test(pointer)),
    );
  }

  /** The name of the registered type or the definition that is referred to. */
  get typeName(): string | undefined {
    for (const { file, pointer } of this.nodes.toReversed()) {
      const name = pointer
        ? /^\/(?:\$defs|definitions|components\/schemas)\/([^/]+)$/.exec(pointer)?.[1]
        : /([^/]+)\/v\d[^/]*$/.exec(file)?.[1];
      if (name !== undefined) return name;
    }
    return undefined;
  }

  /** Whether it is an object whose keys are data. */
  get isMap(): boolean {
    const hasValues = ({ additionalProperties, patternProperties }: SchemaNode): boolean =>
      patternProperties !== undefined || additionalProperties?.rejectsAll === false;
    return this.hint.entry !== undefined || (this.fields.size === 0 && this.nodes.some(hasValues));
  }

  get allowsScalar(): boolean {
    return this.guide.allows("string") || this.guide.allows("integer") || this.guide.allows("boolean");
  }

  /** Whether the schema names the type, among others or alone. */
  asks(type: JsonType): boolean {
    return this.guide.isTyped ? this.guide.allows(type) : type === "object" && (this.fields.size > 0 || this.isMap);
  }

  keyword(name: string): JsonValue | undefined {
    return this.#described.find(({ keywords }) => keywords[name] !== undefined)?.keywords[name];
  }

  fits(value: JsonValue): boolean {
    return fitsAll(this.#roots, value);
  }

  field(key: string): Place {
    const isNamed = this.fields.has(key) || this.#hints?.below.has(key) === true;
    const hints = this.#hints?.below.get(key) ?? (isNamed ? undefined : this.#hints?.below.get("*"));
    const make = (): Place =>
      this.#at(
        this.nodes.flatMap((node) => ownPropertyNodes(node, key)),
        hints,
      );
    if (!isNamed && this.nodes.some(({ patternProperties }) => patternProperties)) return make();
    return this.#member(isNamed ? key : undefined, make);
  }

  item(index = 0): Place {
    const nodes = (): SchemaNode[] =>
      this.nodes.flatMap(({ prefixItems, items }) => prefixItems?.[index] ?? items ?? []);
    return this.#member(Math.min(index, tupleLength(this.nodes)), () => this.#at(nodes(), this.#hints?.below.get("*")));
  }

  /** One for each choice among the alternatives that allow the type. Never empty. */
  shapes(type: "object" | "array"): readonly Place[] {
    let shapes = this.#shapes.get(type);
    if (!shapes) {
      const found = unfolded(this.#roots, type, new Set());
      shapes = found.length === 0 ? [this] : found.map((roots) => this.#at(roots, this.#hints));
      this.#shapes.set(type, shapes);
    }
    return shapes;
  }

  /** The first shape that is a list. */
  get asList(): Place {
    return this.shapes("array")[0] as Place;
  }

  /** The same place, holding a value of that version. */
  holding({ schema }: TypeVersion): Place {
    return this.#at([schema], this.#hints);
  }

  mentions({ schema }: TypeVersion): boolean {
    return this.#described.includes(schema);
  }

  /** The declared fields that an element or attribute of this name may stand for. */
  keysNamed(name: string): readonly string[] {
    if (!this.#keysByName) {
      this.#keysByName = new Map();
      for (const key of this.#namedKeys()) {
        const field = this.field(key);
        const itemName = field.asks("array") && !field.hint.wrapped ? field.asList.item().hint.name : undefined;
        for (const each of new Set([field.hint.name ?? key, itemName ?? []].flat()))
          this.#keysByName.set(each, [...(this.#keysByName.get(each) ?? []), key]);
      }
    }
    return this.#keysByName.get(name) ?? (this.fields.has(name) ? [name] : []);
  }

  /** The field that holds the text beside attributes or children. */
  get textKey(): string {
    this.#textKey ??= this.#namedKeys().find((key) => this.field(key).hint.text) ?? "#text";
    return this.#textKey;
  }

  #namedKeys(): string[] {
    return [...new Set([...this.fields.keys(), ...(this.#hints?.below.keys() ?? [])])];
  }

  #member(key: string | number | undefined, make: () => Place): Place {
    let place = this.#members.get(key);
    if (!place) {
      place = make();
      this.#members.set(key, place);
    }
    return place;
  }

  #at(nodes: readonly SchemaNode[], hints: Hints | undefined): Place {
    const roots = [...new Set(nodes)];
    const id = [...roots, hints ?? []].flat().map(idOf).join();
    const place = this.#known.get(id) ?? new Place(roots, hints, this.#known);
    this.#known.set(id, place);
    return place;
  }
}

export const NOWHERE = new Place([]);

export function layoutOf(typeVersion: TypeVersion): XmlLayout {
  if (!layouts.has(typeVersion)) {
    // A user's own XML codec may have given the key another shape.
    const { versions, ...layout } = xmlKey.safeParse(typeVersion.type.settings.xml).data ?? {};
    const own = Object.entries(versions ?? {}).find(
      ([each]) => findVersion(typeVersion.type, each) === typeVersion,
    )?.[1];
    layouts.set(typeVersion, { ...layout, ...own, fields: { ...layout.fields, ...own?.fields } });
  }
  return layouts.get(typeVersion) as XmlLayout;
}

export function placeOf(version: TypeVersion): Place {
  let place = rootPlaces.get(version);
  if (!place) {
    const whole = version.type.generic?.bindings.get(WHOLE);
    const root: Hints = { below: new Map() };
    for (const [pointer, hint] of Object.entries(layoutOf(version).fields ?? {})) {
      let hints = root;
      for (const key of [...(whole ? ["*"] : []), ...parsePointer(pointer)]) {
        if (!hints.below.has(key)) hints.below.set(key, { below: new Map() });
        hints = hints.below.get(key) as Hints;
      }
      hints.hint = hint;
    }
    place = new Place([whole ? schemaOf(whole) : version.schema], root);
    rootPlaces.set(version, place);
  }
  return place;
}

/** A type such as `List<Order>` has no schema of its own. This one only guides. */
function schemaOf(argument: Argument): SchemaNode {
  const node = (parts: Partial<SchemaNode>): SchemaNode => ({
    ...{ file: "", pointer: "/", rejectsAll: false, keywords: {}, fits: () => true, validate: () => undefined },
    ...parts,
  });
  if (argument.kind === "plain")
    return node({
      keywords: argument.types ? { type: argument.types.filter((type, at) => type !== "string" || at === 0) } : {},
    });
  if (argument.kind === "registered") return node({ anyOf: argument.lookup.type.versions.map(({ schema }) => schema) });
  const of = schemaOf(argument.of);
  if (argument.kind === "optional") return of;
  return argument.kind === "list"
    ? node({ keywords: { type: "array" }, items: of })
    : node({ keywords: { type: "object" }, additionalProperties: of });
}

function unfolded(roots: readonly SchemaNode[], type: JsonType, chosen: ReadonlySet<object>): SchemaNode[][] {
  const lists = roots.flatMap(applicableNodes).flatMap(({ anyOf, oneOf }) => [anyOf, oneOf]);
  const open = lists.find((branches) => branches && !chosen.has(branches));
  if (!open) return [[...roots]];
  const found: SchemaNode[][] = [];
  for (const branch of open) {
    if (found.length < MOST_SHAPES && allowedTypes(branch).has(type))
      found.push(...unfolded([...roots, branch], type, new Set([...chosen, open])));
  }
  return found;
}

function idOf(object: object): number {
  if (!ids.has(object)) ids.set(object, ++lastId);
  return ids.get(object) as number;
}

/** From the `xml` keywords, of which the first counts most. Keys that are not understood are annotations. */
function hintIn(nodes: readonly SchemaNode[]): Hint {
  const hint: Record<string, unknown> = {};
  for (const { xml } of nodes.map(({ keywords }) => keywords)) {
    if (!isJsonObject(xml)) continue;
    // OpenAPI 3.2 says with `nodeType` what earlier versions say with flags.
    const flags = { attribute: "attribute", text: "text", wrapped: "element" };
    for (const [key, shape] of Object.entries(hintShape.shape)) {
      const value = xml[key] ?? (xml.nodeType && xml.nodeType === flags[key as keyof typeof flags] ? true : undefined);
      if (value !== undefined && shape.safeParse(value).success) hint[key] ??= value;
    }
  }
  return hint;
}
