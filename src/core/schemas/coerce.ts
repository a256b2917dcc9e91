import { currentBudget, MAP_ENTRY_BYTES } from "../json/budget.ts";
import { Decimal, exactNumber } from "../json/decimal.ts";
import { mapMembers } from "../json/members.ts";
import { equalJson, isJsonObject, type JsonValue } from "../json/value.ts";
import { allowedTypes, applicableNodes, ownPropertyNodes, typeOf } from "./navigate.ts";
import type { SchemaNode } from "./schema-node.ts";

/** As JSON writes numbers, so that no leading zero, sign or space is lost. */
const NUMBER_TEXT = /^(?!-0(?:\.0+)?$)-?(?:0|[1-9]\d{0,999})(?:\.\d{1,999})?$/;

/** `emptyMaps` only takes `[]` for `{}`, which PHP cannot tell apart. `true` does that too. */
export type Coerces = boolean | "emptyMaps";

/** Respells the values that `schema` would refuse, where there is exactly one way to and nothing is lost. */
export function coerced(data: JsonValue, schema: SchemaNode, coerces: Coerces = true): JsonValue {
  if (!coerces || schema.fits(data)) return data;
  return currentBudget().briefly(() => new Coercion(coerces === true).fit(data, schema));
}

class Coercion {
  /** Without this, each alternative of a recursive schema would do everything below it again. */
  readonly #done = new Map<SchemaNode, Map<JsonValue, JsonValue>>();
  readonly #respellsScalars: boolean;

  constructor(respellsScalars: boolean) {
    this.#respellsScalars = respellsScalars;
  }

  fit(value: JsonValue, node: SchemaNode): JsonValue {
    if (Array.isArray(value) && value.length === 0) {
      const types = allowedTypes(node);
      return types.has("object") && !types.has("array") ? {} : value;
    }
    const isScalar = !Array.isArray(value) && !isJsonObject(value);
    if (isScalar && !this.#respellsScalars) return value;
    const done = this.#done.get(node) ?? new Map<JsonValue, JsonValue>();
    this.#done.set(node, done);
    if (!done.has(value)) {
      currentBudget().take(2 * MAP_ENTRY_BYTES);
      const parts = applicableNodes(node);
      const own = isScalar ? respelled(value, node, parts) : parts.reduce(this.#members, value);
      const result = parts.reduce(this.#alternatives, own);
      done.set(value, result).set(result, result);
    }
    return done.get(value) as JsonValue;
  }

  readonly #members = (value: JsonValue, node: SchemaNode): JsonValue =>
    mapMembers(value, (member, key) => {
      const nodes = typeof key === "string" ? ownPropertyNodes(node, key) : [node.prefixItems?.[key] ?? node.items];
      return nodes.reduce<JsonValue>((current, each) => (each ? this.fit(current, each) : current), member);
    });

  readonly #alternatives = (value: JsonValue, node: SchemaNode): JsonValue => {
    let current = value;
    for (const branches of [node.oneOf, node.anyOf]) {
      const before = current;
      if (!branches || branches.some((branch) => branch.fits(before))) continue;
      const [first, ...others] = branches.flatMap((branch) => {
        const result = this.fit(before, branch);
        return branch.fits(result) ? [result] : [];
      });
      if (first !== undefined && others.every((other) => equalJson(other, first))) current = first;
    }
    const consequence = node.if && (node.if.fits(current) ? node.then : node.else);
    return consequence ? this.fit(current, consequence) : current;
  };
}

function respelled(value: JsonValue, node: SchemaNode, parts: readonly SchemaNode[]): JsonValue {
  if (value === null || node.fits(value)) return value;
  const choices = parts.flatMap(({ keywords }) => keywords.enum ?? keywords.const ?? []);
  const text = typeof value === "string" ? value.toLowerCase() : undefined;
  const byCase = choices.filter((choice) => typeof choice === "string" && choice.toLowerCase() === text);
  const types = allowedTypes(node);
  const byType = types.has(typeOf(value)) && choices.length === 0 ? [] : otherSpellings(value);
  const fitting = [...new Set([...byCase, ...byType])].filter((each) => node.fits(each));
  if (fitting.length > 0) return fitting.length === 1 ? (fitting[0] as JsonValue) : value;
  // It fails either way, and "must be at least 1" tells more than "must be an integer".
  return byType.find((each) => types.has(typeOf(each)) && !types.has(typeOf(value))) ?? value;
}

/** A fraction does not become text, since the zeros it ended in are already gone. */
function otherSpellings(value: JsonValue): JsonValue[] {
  if (typeof value !== "string")
    return typeof value === "boolean" || Number.isSafeInteger(value) || value instanceof Decimal ? [String(value)] : [];
  if (/^(?:true|false)$/i.test(value)) return [value.toLowerCase() === "true"];
  return NUMBER_TEXT.test(value) ? [exactNumber(value)] : [];
}
