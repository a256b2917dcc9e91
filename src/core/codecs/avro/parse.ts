// avsc is not used: it rounds the numbers of a schema, and cannot take names from other files.

import { didYouMean } from "../../../base/suggest.ts";
import { previewJson } from "../../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { type Definition, definedName, fullName, namespaceOf, type Source, sameDefinition } from "./definitions.ts";
import {
  type AvroType,
  type Field,
  LOGICAL_BASES,
  type Logical,
  type NamedType,
  nameOf,
  PRIMITIVES,
  type Primitive,
  takesNoBytes,
} from "./types.ts";

/** Every walk of a type recurses, and must not run out of stack. */
const DEEPEST = 500;
const NAME = /^[^\s"\\.]+(?:\.[^\s"\\.]+)*$/;

/** Finds a name that the file itself does not define. Throws an Error when that is unclear. */
export type Importer = (name: string) => Definition | undefined;

interface Place {
  namespace: string;
  source: Source;
  /** For errors. */
  within: string;
}

/** Throws an Error that says what is wrong with the schema. */
export function parseSchema(source: Source, importer: Importer = () => undefined): AvroType {
  return new Parser(source, importer).parse(source.json, { namespace: "", source, within: "the schema" });
}

class Parser {
  readonly #named = new Map<string, { type: NamedType; json: JsonObject; source: Source }>();
  readonly #root: Source;
  readonly #importer: Importer;
  #depth = 0;

  constructor(root: Source, importer: Importer) {
    this.#root = root;
    this.#importer = importer;
  }

  parse(json: JsonValue | undefined, place: Place): AvroType {
    if (++this.#depth > DEEPEST) throw this.#wrong(place, `types are nested over ${DEEPEST} deep`);
    const type = this.#type(json, place);
    if (isJsonObject(json) && this.#isMarked(json, place)) type.isSensitive = true;
    this.#depth--;
    return type;
  }

  #type(json: JsonValue | undefined, place: Place): AvroType {
    if (typeof json === "string") return isPrimitive(json) ? { kind: json } : this.#reference(json, place);
    if (Array.isArray(json)) return this.#union(json, place);
    if (!isJsonObject(json)) throw this.#expected(place, 'a type such as "string" or "null", in quotes', json);
    const { type } = json;
    if (typeof type !== "string") throw this.#expected(place, 'the name of a type as "type"', type);
    if (isPrimitive(type)) return { kind: type, logical: logicalIn(json, type) };
    if (type === "array" || type === "map") {
      const key = type === "array" ? "items" : "values";
      if (json[key] === undefined) throw this.#wrong(place, `the ${type} has no "${key}"`);
      return { kind: type, items: this.parse(json[key], place) };
    }
    const isDefinition = type === "record" || type === "error" || type === "enum" || type === "fixed";
    return isDefinition ? this.#define(json, place) : this.#reference(type, place);
  }

  #union(json: JsonValue[], place: Place): AvroType {
    const branches = json.map((branch) => this.parse(branch, place));
    if (branches.some(({ kind }) => kind === "union")) throw this.#wrong(place, "a union holds another union");
    this.#checkUnique(branches.map(nameOf), "union's branch", place);
    return { kind: "union", branches };
  }

  #reference(written: string, place: Place): AvroType {
    for (const name of [fullName(written, place.namespace), written]) {
      const own = place.source.definitions.get(name);
      const known = this.#named.get(name);
      if (known && (!own || own.json === known.json)) return known.type;
      const found = own ?? this.#root.definitions.get(name) ?? this.#importer(name);
      if (found) return this.#define(found.json, { ...place, namespace: found.namespace, source: found.source });
    }
    const suggestion = didYouMean(written, [...PRIMITIVES, ...place.source.definitions.keys()]);
    const name = previewJson(fullName(written, place.namespace));
    throw this.#wrong(place, `no .avsc file defines the type ${name}${suggestion && `.${suggestion}`}`);
  }

  #define(json: JsonObject, outer: Place): NamedType {
    if (typeof json.name !== "string") throw this.#expected(outer, `a "name" for the ${json.type}`, json.name);
    const name = definedName(json, outer.namespace);
    if (!NAME.test(name) || isPrimitive(name)) throw this.#wrong(outer, `${previewJson(name)} cannot name a type`);
    const { source } = outer;
    const known = this.#named.get(name);
    if (known) {
      if (sameDefinition(known.json, json)) return known.type;
      throw this.#wrong(
        outer,
        `${name} has another definition${known.source === source ? "" : ` in ${known.source.path}`}`,
      );
    }
    const place = { namespace: namespaceOf(name), source, within: name };
    const aliases = this.#texts(json.aliases ?? [], "aliases", place).map((alias) => fullName(alias, place.namespace));
    const type = this.#shell(json, { name, aliases, doc: docOf(json) }, place);
    if (this.#isMarked(json, place)) type.isSensitive = true;
    this.#named.set(name, { type, json, source });
    if (type.kind !== "record") return type;
    if (!Array.isArray(json.fields)) throw this.#expected(place, 'a list as "fields"', json.fields);
    type.fields = json.fields.map((field) => this.#field(field, place));
    const names = type.fields.map((field) => field.name);
    this.#checkUnique(names, "field", place);
    type.isEmpty = type.fields.every((field) => takesNoBytes(field.type));
    return type;
  }

  /** A record is left without its fields, which may refer to it. */
  #shell(json: JsonObject, named: Pick<NamedType, "name" | "aliases" | "doc">, place: Place): NamedType {
    if (json.type === "enum") {
      const symbols = this.#texts(json.symbols, "symbols", place);
      this.#checkUnique(symbols, "symbol", place);
      return { kind: "enum", ...named, symbols };
    }
    if (json.type !== "fixed") return { kind: "record", ...named, fields: [], isEmpty: false };
    const size = typeof json.size === "string" && /^\d+$/.test(json.size) ? Number(json.size) : json.size;
    if (!isCount(size)) throw this.#expected(place, 'a whole number as "size"', json.size);
    return { kind: "fixed", ...named, size, logical: logicalIn(json, "fixed", size) };
  }

  #field(json: JsonValue, record: Place): Field {
    if (!isJsonObject(json) || typeof json.name !== "string" || json.name === "")
      throw this.#expected(record, 'a field with a "name"', json);
    const place = { ...record, within: `the field ${json.name} of ${record.within}` };
    if (json.type === undefined) throw this.#wrong(place, 'there is no "type"');
    const type = this.parse(json.type, place);
    return { name: json.name, type, doc: docOf(json), default: json.default, isSensitive: this.#isMarked(json, place) };
  }

  #isMarked(json: JsonObject, place: Place): boolean {
    const mark = json["x-sensitive"] ?? false;
    if (typeof mark !== "boolean") throw this.#expected(place, 'true or false as "x-sensitive"', mark);
    return mark;
  }

  #texts(json: JsonValue | undefined, key: string, place: Place): string[] {
    if (Array.isArray(json) && json.every((each) => typeof each === "string")) return json;
    throw this.#expected(place, `a list of names as "${key}"`, json);
  }

  #checkUnique(names: readonly string[], what: string, place: Place): void {
    const seen = new Set<string>();
    for (const name of names) {
      if (seen.has(name)) throw this.#wrong(place, `the ${what} ${previewJson(name)} is there twice`);
      seen.add(name);
    }
  }

  #expected(place: Place, what: string, found: JsonValue | undefined): Error {
    return this.#wrong(place, `expected ${what}, found ${found === undefined ? "none" : previewJson(found)}`);
  }

  #wrong({ within, source }: Place, problem: string): Error {
    return new Error(`In ${within}${source === this.#root ? "" : ` (${source.path})`}: ${problem}`);
  }
}

function isPrimitive(name: string): name is Primitive["kind"] {
  return (PRIMITIVES as readonly string[]).includes(name);
}

function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 31;
}

function docOf({ doc }: JsonObject): string | undefined {
  return typeof doc === "string" ? doc : undefined;
}

/** Undefined for one that is unknown or invalid, which the specification has readers ignore. */
function logicalIn(
  { logicalType: name, precision, scale = 0 }: JsonObject,
  base: string,
  size?: number,
): Logical | undefined {
  if (typeof name !== "string" || !Object.hasOwn(LOGICAL_BASES, name)) return undefined;
  const logicalType = name as keyof typeof LOGICAL_BASES;
  if (!(LOGICAL_BASES[logicalType] as readonly string[]).includes(base)) return undefined;
  if (logicalType !== "decimal")
    return size === undefined || size === (logicalType === "uuid" ? 16 : 12) ? { logicalType } : undefined;
  if (!isCount(precision) || !isCount(scale) || precision === 0 || scale > precision) return undefined;
  return size === undefined || precision <= (8 * size - 1) * Math.log10(2)
    ? { logicalType, precision, scale }
    : undefined;
}
