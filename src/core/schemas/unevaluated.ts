import { isJsonObject, type JsonValue } from "../json/value.ts";
import { ownPropertyNodes } from "./navigate.ts";
import { below } from "./raw-violation.ts";
import { hasProperty, type Judge, type Rule } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";

/** `unevaluatedProperties` and `unevaluatedItems`. It must run after all other keywords of `node` have passed. */
export function unevaluatedRule(node: SchemaNode, judge: Judge): Rule {
  const { unevaluatedProperties, unevaluatedItems } = node;
  return (data) => {
    const isArray = Array.isArray(data);
    const rest = isArray ? unevaluatedItems : isJsonObject(data) && unevaluatedProperties;
    if (!rest) return undefined;
    const parts = [...appliedNodes(node, data, judge)];
    if (parts.some((part) => part !== node && (isArray ? part.unevaluatedItems : part.unevaluatedProperties))) return;
    for (const [key, member] of Object.entries(data as object)) {
      const evaluates = (part: SchemaNode): boolean =>
        isArray ? evaluatesItem(part, Number(key), member, judge) : ownPropertyNodes(part, key).length > 0;
      const raw = parts.some(evaluates) ? undefined : judge.firstViolation(rest, member);
      if (raw) return below([key], raw);
    }
    return undefined;
  };
}

function evaluatesItem(node: SchemaNode, index: number, item: JsonValue, judge: Judge): boolean {
  if (node.items || index < (node.prefixItems?.length ?? 0)) return true;
  return node.contains !== undefined && judge.fits(node.contains, item);
}

/** The nodes that `data` has passed as a whole, given that it has passed `start`. */
function appliedNodes(start: SchemaNode, data: JsonValue, judge: Judge): Set<SchemaNode> {
  const found = new Set([start]);
  for (const node of found) {
    const { ref, allOf = [], anyOf = [], oneOf = [], dependentSchemas = [] } = node;
    const branches = [...anyOf, ...oneOf].filter((branch) => judge.fits(branch, data));
    const conditional = node.if ? (judge.fits(node.if, data) ? [node.if, node.then] : [node.else]) : [];
    for (const part of [ref, ...allOf, ...branches, ...conditional]) if (part) found.add(part);
    for (const [name, part] of dependentSchemas) if (hasProperty(data, name)) found.add(part);
  }
  return found;
}
