import { FaultError } from "../../base/fault.ts";
import { type Limits, limitExceeded } from "../../base/limits.ts";
import { currentBudget } from "../json/budget.ts";
import { mapMembers } from "../json/members.ts";
import { previewJson } from "../json/stringify.ts";
import { cloneJson, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { NO_TYPE_PROPERTY, type Notation, type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { sharedTag, withTag } from "./jackson.ts";

/** Json.NET and System.Text.Json count objects from 1. Any other `$id` or `$ref` is data, as all are without a 1. */
const REFERENCE_ID = /^\d+$/;
const NOTATION_KEYS = new Set(["$id", "$type", "$values", "$value"]);

export const jsonNet: ProducerConvention = {
  name: "json.net",
  read({ data }, { limits, isPinned }) {
    const first = Array.isArray(data) ? data[0] : data;
    const tag = isJsonObject(first) ? first.$type : undefined;
    const isTagged = typeof tag === "string" || typeof tag === "number";
    if (!isTagged && textAt(first, "$id") !== "1" && !isPinned) return undefined;
    const element = Array.isArray(data) && sharedTag(data, "$type");
    const name = Array.isArray(data) ? element && `List[[${element}]]` : isTagged && String(tag);
    return {
      tags: tagsOf(name || undefined),
      plain: (payload) => plainJsonNet(payload, limits),
      notation: jsonNetNotation,
    };
  },
  write: ({ type, data }) => ({ envelope: withTag("$type", type, data), properties: NO_TYPE_PROPERTY }),
};

/** Unwraps `$values` and `$value`, and copies what each `$ref` points to. `$type` stays on objects. */
export function plainJsonNet(data: JsonValue, limits: Limits): JsonValue {
  const expansion = new Expansion(referentsIn(data), limits);
  const plain = expansion.expand(data, 1);
  if (!expansion.isShared) return plain;
  const budget = currentBudget(limits);
  budget.again(() => budget.takeData(plain));
  return cloneJson(plain);
}

/** `$id` and `$ref` are not written again: each reference has become a copy, which a migration may have changed. */
export function jsonNetNotation(sent: JsonValue): Notation | undefined {
  const content = isJsonObject(sent) ? unwrapped(sent) : sent;
  if (content === sent) return undefined;
  const type = textAt(sent, "$type");
  const write: Notation["write"] = (value, rename): JsonObject | undefined => {
    if (type === undefined) return undefined;
    if (Array.isArray(content)) return Array.isArray(value) ? { $type: rename(type), $values: value } : undefined;
    return typeof value === "string" ? { $type: type, $value: value } : undefined;
  };
  return { content, write };
}

interface Referent {
  fields: JsonObject;
  isStarted: boolean;
  /** Set once it has been expanded. */
  result?: { value: JsonValue; bytes: number; height: number };
}

/** Found beforehand, since keys that are numbers lose their order in parsing, and a `$ref` may then come first. */
function referentsIn(data: JsonValue): Map<string, Referent> {
  const referents = new Map<string, Referent>();
  let repeated: string | undefined;
  const visit = (value: JsonValue): void => {
    if (!Array.isArray(value) && !isJsonObject(value)) return;
    const id = textAt(value, "$id");
    if (id && REFERENCE_ID.test(id)) {
      const { $id: _id, ...fields } = value as JsonObject;
      if (referents.has(id)) repeated = id;
      referents.set(id, { fields, isStarted: false });
    }
    for (const member of Object.values(value)) visit(member);
  };
  visit(data);
  if (!referents.has("1")) return new Map();
  if (repeated) throw unreadable(`The $id ${previewJson(repeated)} is given to two objects`, repeated);
  return referents;
}

/** References share their target until the whole is known to be within the limits. */
class Expansion {
  isShared = false;
  readonly #limits: Limits;
  readonly #referents: ReadonlyMap<string, Referent>;
  /** Of the result as JSON, not counting escapes. */
  #bytes = 0;
  #deepest = 0;

  constructor(referents: ReadonlyMap<string, Referent>, limits: Limits) {
    this.#referents = referents;
    this.#limits = limits;
  }

  expand(value: JsonValue, depth: number): JsonValue {
    if (!isJsonObject(value)) return this.#content(value, depth);
    const reference = Object.keys(value).length === 1 ? textAt(value, "$ref") : undefined;
    const id = reference ?? textAt(value, "$id");
    if (!id || this.#referents.size === 0 || !REFERENCE_ID.test(id)) return this.#content(unwrapped(value), depth);
    const referent = this.#referents.get(id);
    if (!referent) throw unreadable(`The $ref ${previewJson(id)} points to no object`, id);
    if (referent.result) {
      this.isShared = true;
      this.#grow(referent.result.bytes, depth + referent.result.height);
      return referent.result.value;
    }
    if (referent.isStarted) {
      const message = `The $ref ${previewJson(id)} points to an object that holds it, and a cycle has no JSON form`;
      throw unreadable(message, id, "Have the producer leave the back reference out, as with [JsonIgnore].");
    }
    referent.isStarted = true;
    const [bytes, deepest] = [this.#bytes, this.#deepest];
    this.#deepest = depth;
    const expanded = this.#content(unwrapped(referent.fields), depth);
    referent.result = { value: expanded, bytes: this.#bytes - bytes, height: this.#deepest - depth };
    this.#deepest = Math.max(this.#deepest, deepest);
    return expanded;
  }

  #content(value: JsonValue, depth: number): JsonValue {
    if (!Array.isArray(value) && !isJsonObject(value)) {
      this.#grow(typeof value === "string" ? Buffer.byteLength(value) + 2 : String(value).length, 0);
      return value;
    }
    this.#grow(2, depth);
    return mapMembers(value, (member, key) => {
      this.#bytes += typeof key === "string" ? Buffer.byteLength(key) + 4 : 1;
      return this.expand(member, depth + 1);
    });
  }

  #grow(bytes: number, depth: number): void {
    const limits = this.#limits;
    this.#bytes += bytes;
    this.#deepest = Math.max(this.#deepest, depth);
    if (this.isShared && this.#bytes > limits.expandedBytes)
      throw limitExceeded("The size with every $ref copied", "expandedBytes", limits);
    if (depth > limits.depth) throw limitExceeded("The depth with every $ref copied", "depth", limits);
  }
}

/** A wrapper with further fields stays as it is, since unwrapping would lose them. */
function unwrapped(object: JsonObject): JsonValue {
  const { $values: items, $value: value, $type: type } = object;
  const inner = Array.isArray(items)
    ? items
    : typeof type === "string" && typeof value === "string"
      ? value
      : undefined;
  if (inner === undefined || (items !== undefined && value !== undefined)) return object;
  return Object.keys(object).every((key) => NOTATION_KEYS.has(key)) ? inner : object;
}

function unreadable(message: string, id: string, remedy?: string): FaultError {
  return new FaultError("UNDECODABLE", message, { found: previewJson(id), remedy });
}
