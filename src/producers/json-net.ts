import { FaultError } from "../fault.ts";
import { mapMembers } from "../json/members.ts";
import { previewJson } from "../json/stringify.ts";
import { cloneJson, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import { type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { sharedTag } from "./jackson.ts";

/** Json.NET and System.Text.Json count objects from 1. Any other `$id` or `$ref` is data. */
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
    return { tags: tagsOf(name || undefined), plain: (payload) => plainJsonNet(payload, limits) };
  },
};

/** Unwraps `$values` and `$value`, and copies what each `$ref` points to. `$type` stays on objects. */
export function plainJsonNet(data: JsonValue, limits: Limits): JsonValue {
  const expansion = new Expansion(limits);
  const plain = expansion.expand(data, 1);
  return expansion.isShared ? cloneJson(plain) : plain;
}

interface Referent {
  /** Undefined while the object is still being read. */
  value?: JsonValue;
  bytes: number;
  height: number;
}

/** References share their target until the whole is known to be within the limits. */
class Expansion {
  isShared = false;
  readonly #limits: Limits;
  readonly #referents = new Map<string, Referent>();
  /** Of the result as JSON, not counting escapes. */
  #bytes = 0;
  #deepest = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  expand(value: JsonValue, depth: number): JsonValue {
    if (!isJsonObject(value)) return this.#content(value, depth);
    const reference = textAt(value, "$ref");
    if (reference && REFERENCE_ID.test(reference) && Object.keys(value).length === 1)
      return this.#copy(reference, depth);
    const id = textAt(value, "$id");
    if (!id || !REFERENCE_ID.test(id)) return this.#content(unwrapped(value), depth);
    if (this.#referents.has(id)) throw unreadable(`The $id ${previewJson(id)} is given to two objects`, id);

    const referent: Referent = { bytes: 0, height: 0 };
    this.#referents.set(id, referent);
    const [bytes, deepest] = [this.#bytes, this.#deepest];
    const { $id: _id, ...fields } = value;
    this.#deepest = depth;
    referent.value = this.#content(unwrapped(fields), depth);
    referent.bytes = this.#bytes - bytes;
    referent.height = this.#deepest - depth;
    this.#deepest = Math.max(this.#deepest, deepest);
    return referent.value;
  }

  #content(value: JsonValue, depth: number): JsonValue {
    if (!Array.isArray(value) && !isJsonObject(value)) {
      this.#bytes += typeof value === "string" ? Buffer.byteLength(value) + 2 : String(value).length;
      return value;
    }
    this.#bytes += 2;
    this.#deepest = Math.max(this.#deepest, depth);
    return mapMembers(value, (member, key) => {
      this.#bytes += typeof key === "string" ? Buffer.byteLength(key) + 4 : 1;
      return this.expand(member, depth + 1);
    });
  }

  #copy(id: string, depth: number): JsonValue {
    const referent = this.#referents.get(id);
    if (!referent) throw unreadable(`The $ref ${previewJson(id)} points to no object before it`, id);
    if (referent.value === undefined) {
      const remedy =
        "Have the producer leave the back reference out, with [JsonIgnore] or ReferenceLoopHandling.Ignore.";
      throw unreadable(
        `The $ref ${previewJson(id)} points to an object that holds it, and a cycle has no JSON form`,
        id,
        remedy,
      );
    }
    this.isShared = true;
    this.#bytes += referent.bytes;
    this.#deepest = Math.max(this.#deepest, depth + referent.height);
    if (this.#bytes > this.#limits.expandedBytes)
      throw limitExceeded("The size with every $ref copied", "expandedBytes", this.#limits);
    if (this.#deepest > this.#limits.depth)
      throw limitExceeded("The depth with every $ref copied", "depth", this.#limits);
    return referent.value;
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
