import { createRequire } from "node:module";
import type { Node, Scalar, YAMLMap } from "yaml";
import { DEFAULT_LIMITS } from "../../base/limits.ts";
import { exactNumber, isDecimalText } from "../json/decimal.ts";
import { getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";

/** What all the aliases of a file may stand for, in characters. */
const MOST_ALIASED = 1_000_000;
const CHARS_PER_VALUE = 10;

export class YamlError extends Error {
  readonly line: number;

  constructor(message: string, line: number) {
    super(message);
    this.line = line;
  }
}

/** Reads one YAML 1.2 document as JSON data, without rounding any number. Throws a YamlError. */
export function parseYaml(text: string): JsonValue {
  return new YamlReader(text.replace(/\r\n?/g, "\n")).read();
}

class YamlReader {
  /** Loaded only now, so that a registry without YAML does not pay for it. */
  readonly #yaml = createRequire(import.meta.url)("yaml") as typeof import("yaml");
  readonly #anchors = new Map<string, JsonValue>();
  readonly #text: string;
  #aliased = 0;

  constructor(text: string) {
    this.#text = text;
  }

  read(): JsonValue {
    const options = { prettyErrors: false, resolveKnownTags: false, uniqueKeys: false };
    const { contents, directives, errors, warnings } = this.#yaml.parseDocument(this.#text, options);
    if (directives.yaml.version !== "1.2") {
      const message =
        'is marked as YAML 1.1, where "no" and 010 mean something else; remove this line to read it as 1.2';
      throw this.#error(this.#text.search(/^%YAML/m), message);
    }
    for (const { code, message, pos } of [...errors, ...warnings]) {
      const reason = code === "MULTIPLE_DOCS" ? "a second document starts here; give each its own file" : message;
      throw this.#error(pos[0], `Not valid YAML: ${reason}`);
    }
    const value = this.#value(contents, 0);
    if (value === null) throw this.#error(0, "is empty");
    return value;
  }

  #value(node: Node | null, depth: number): JsonValue {
    if (node === null) return null;
    const { isAlias, isMap, isSeq } = this.#yaml;
    this.#checkDepth(node, depth);
    if (isAlias(node)) {
      const target = this.#anchors.get(node.source);
      if (target !== undefined) return this.#copy(target, node, depth);
      throw this.#error(node, `*${node.source} names no anchor that ends before it; quote it if it is text`);
    }
    if (node.anchor) this.#anchors.delete(node.anchor);
    let value: JsonValue;
    if (isMap(node)) value = this.#object(node, depth + 1);
    else if (isSeq(node)) value = node.items.map((item) => this.#value(item as Node, depth + 1));
    else value = this.#scalar(node);
    if (node.anchor) this.#anchors.set(node.anchor, value);
    return value;
  }

  #scalar(node: Scalar): JsonValue {
    const { value, source = "" } = node;
    if (typeof value !== "number") return value as string | boolean | null;
    if (/^0[xo]/.test(source)) return exactNumber(String(BigInt(source)));
    if (isDecimalText(source)) return exactNumber(source);
    throw this.#error(node, `${source} is no number that JSON has; quote it if it is text`);
  }

  #object(map: YAMLMap, depth: number): JsonObject {
    const object: JsonObject = {};
    const written = new Set<string>();
    for (const { key, value } of map.items) {
      if (!this.#yaml.isScalar(key)) throw this.#error((key as Node) ?? map, "a key must be text; quote it");
      // As written, so that the key 1.10 does not become 1.1.
      const name = key.source ?? "";
      if (written.has(name)) throw this.#error(key, `repeats the key "${name}"`);
      written.add(name);
      if (key.anchor) this.#value(key, depth);
      const member = this.#value(value as Node | null, depth);
      if (name === "<<" && key.type === "PLAIN") this.#merge(object, member, key);
      else setOwn(object, name, member);
    }
    return object;
  }

  #merge(object: JsonObject, merged: JsonValue, key: Node): void {
    for (const source of Array.isArray(merged) ? merged : [merged]) {
      if (!isJsonObject(source)) throw this.#error(key, "<< takes a mapping, or a list of them");
      for (const [name, member] of Object.entries(source))
        if (getOwn(object, name) === undefined) setOwn(object, name, member);
    }
  }

  #copy(value: JsonValue, alias: Node, depth: number): JsonValue {
    this.#checkDepth(alias, depth);
    const object = isJsonObject(value) ? value : undefined;
    const text = object ? Object.keys(object).join("") : Array.isArray(value) ? "" : String(value);
    this.#aliased += CHARS_PER_VALUE + text.length;
    if (this.#aliased > MOST_ALIASED)
      throw this.#error(alias, `its aliases stand for over ${MOST_ALIASED} characters; use $ref for what repeats`);
    const copy = (member: JsonValue): JsonValue => this.#copy(member, alias, depth + 1);
    if (object) return Object.fromEntries(Object.entries(object).map(([name, member]) => [name, copy(member)]));
    return Array.isArray(value) ? value.map(copy) : value;
  }

  #checkDepth(node: Node, depth: number): void {
    if (depth > DEFAULT_LIMITS.depth) throw this.#error(node, `is nested over ${DEFAULT_LIMITS.depth} levels deep`);
  }

  #error(at: Node | number, message: string): YamlError {
    const offset = typeof at === "number" ? at : (at.range?.[0] ?? 0);
    return new YamlError(message, this.#text.slice(0, offset).split("\n").length);
  }
}
