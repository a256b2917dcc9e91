import type { Limits } from "../../base/limits.ts";
import { currentBudget } from "../json/budget.ts";
import { Decimal, exactNumber } from "../json/decimal.ts";
import { NUMBER_MARKER } from "../json/marker.ts";
import { entriesOf, mapMembers } from "../json/members.ts";
import { parseWithNonFinite } from "../json/non-finite.ts";
import { getOwn, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { Upcast } from "../pipeline/pipeline.ts";
import { allowedTypes, itemNodes, ownPropertyNodes, sameValueNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

/** The end of `20.0`, `19.90` or `1e5`. A match inside a string only costs time. */
const ODD_ENDING = /(?:\.\d*0|\d[eE][-+]?\d+)(?:[\s,\]}]|$)/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?/g;
/** Starts a string that stands for a number. It differs from the parser's own marker, which that would resolve. */
const SPELLED = `~${NUMBER_MARKER}`;

/** A payload, and its version if that is known. */
export type Written = Pick<Upcast, "data"> & Partial<Pick<Upcast, "target">>;

type Key = string | number;
type Spellings = Map<number, string | undefined>;

/**
 * `data` with its numbers spelled as in the JSON that was `sent`: to Python `20.0` is a float and `20` is not, and to
 * Java `19.90` has two decimals. A number is known by its path or, when it has been moved, by its value.
 */
export function withNumbersAsSent(data: JsonValue, sent: string, upcast: Written, limits: Limits): JsonValue {
  if (!ODD_ENDING.test(sent)) return data;
  return currentBudget().briefly(() => {
    const mark = (token: string): string =>
      token[0] === '"' || !/[.eE]/.test(token) || String(Number(token)) === token ? token : `"${SPELLED}${token}"`;
    const before = parseWithNonFinite(sent.replace(STRING_OR_NUMBER, mark), limits, "null").data;
    let moved: Spellings | undefined;
    let integers: Set<string> | undefined;

    const respell = (value: JsonValue, there: JsonValue | undefined, key: Key): JsonValue => {
      if (typeof value === "string" || value === there) return value;
      if (typeof value !== "number") return mapMembers(value, (each, at) => respell(each, memberOf(there, at), at));
      let spelling = spellingOf(there);
      if (Number(spelling) !== value) {
        moved ??= findMoved(before, data, new Map());
        spelling = moved.get(value);
      }
      if (spelling === undefined || spelling === String(value)) return value;
      if (!Number.isInteger(value)) return new Decimal(spelling);
      integers ??= findIntegers(upcast.data, "", upcast.target ? [upcast.target.schema] : [], new Set());
      return integers.has(`${key} ${value}`) ? value : new Decimal(spelling);
    };
    return respell(data, before, "");
  });
}

/** Undefined for what is no number, or one that a double cannot hold: that has kept its own spelling. */
function spellingOf(sent: JsonValue | undefined): string | undefined {
  if (typeof sent === "number") return String(sent);
  if (typeof sent !== "string" || !sent.startsWith(SPELLED)) return undefined;
  const text = sent.slice(SPELLED.length);
  return typeof exactNumber(text) === "number" ? text : undefined;
}

/** The spellings of the numbers that are no longer where they were. A value that had two gets none. */
function findMoved(sent: JsonValue, now: JsonValue | undefined, found: Spellings): Spellings {
  for (const [key, member] of entriesOf(sent)) findMoved(member, memberOf(now, key), found);
  const spelling = spellingOf(sent);
  const value = Number(spelling);
  if (spelling === undefined || value === now) return found;
  return found.set(value, found.has(value) && found.get(value) !== spelling ? undefined : spelling);
}

/** `KEY VALUE` of each number that the schema may want whole, where a strict consumer would refuse `20.0`. */
function findIntegers(value: JsonValue, key: Key, schemas: readonly SchemaNode[], found: Set<string>): Set<string> {
  const nodes = sameValueNodes(schemas);
  if (nodes.length === 0) return found;
  const wantsInteger = (node: SchemaNode): boolean =>
    allowedTypes(node).has("integer") && !allowedTypes(node).has("number");
  if (Number.isInteger(value) && nodes.some(wantsInteger)) found.add(`${key} ${value}`);
  for (const [at, member] of entriesOf(value)) {
    const below = nodes.flatMap((node) => (typeof at === "number" ? itemNodes(node, at) : ownPropertyNodes(node, at)));
    findIntegers(member, at, below, found);
  }
  return found;
}

function memberOf(value: JsonValue | undefined, key: Key): JsonValue | undefined {
  return Array.isArray(value) || isJsonObject(value) ? getOwn(value as JsonObject, String(key)) : undefined;
}
