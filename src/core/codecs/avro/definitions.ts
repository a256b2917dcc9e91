import { equalJson, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";

const NAMED_KINDS = new Set<unknown>(["record", "error", "enum", "fixed"]);

/** A schema file as JSON, with the named types that it defines at any depth. */
export class Source {
  readonly path: string;
  readonly json: JsonValue;
  readonly definitions = new Map<string, Definition>();

  constructor(path: string, json: JsonValue) {
    this.path = path;
    this.json = json;
    this.#collect(json, "");
  }

  #collect(json: JsonValue | undefined, namespace: string): void {
    if (Array.isArray(json)) for (const branch of json) this.#collect(branch, namespace);
    if (!isJsonObject(json)) return;
    let inner = namespace;
    if (NAMED_KINDS.has(json.type) && typeof json.name === "string") {
      const name = definedName(json, namespace);
      if (!this.definitions.has(name)) this.definitions.set(name, { json, namespace, source: this });
      inner = namespaceOf(name);
    }
    for (const part of [json.type, json.items, json.values, json.fields]) this.#collect(part, inner);
  }
}

export interface Definition {
  json: JsonObject;
  /** Of what encloses it. */
  namespace: string;
  source: Source;
}

export function definedName({ name, namespace }: JsonObject, enclosing: string): string {
  return fullName(name as string, typeof namespace === "string" ? namespace : enclosing);
}

export function fullName(name: string, namespace: string): string {
  if (name.includes(".")) return name.replace(/^\./, "");
  return namespace ? `${namespace}.${name}` : name;
}

export function namespaceOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf(".")));
}

/** For two definitions of one full name, however each spells that. */
export function sameDefinition(left: JsonObject, right: JsonObject): boolean {
  const unnamed = { name: null, namespace: null, doc: null };
  return left === right || equalJson({ ...left, ...unnamed }, { ...right, ...unnamed });
}
