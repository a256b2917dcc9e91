import { isJsonObject } from "../json/value.ts";
import { ambiguous, explainBranches } from "./branches.ts";
import { ownPropertyNodes } from "./navigate.ts";
import { below, undeclared } from "./raw-violation.ts";
import type { Judge, Rule } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";

const MOST_NESTED = 300;

/** Ajv nests its code a level deeper for each property or branch, and thousands overflow the stack. These rules loop. */
export function isWide(count = 0): boolean {
  return count > MOST_NESTED;
}

export function propertiesRule(node: SchemaNode, judge: Judge): Rule {
  return (data) => {
    if (!isJsonObject(data)) return undefined;
    for (const [key, member] of Object.entries(data)) {
      for (const schema of ownPropertyNodes(node, key)) {
        if (schema.rejectsAll) return undeclared(key, node, data);
        const raw = judge.firstViolation(schema, member);
        if (raw) return below([key], raw);
      }
    }
    return undefined;
  };
}

export function branchesRule(keyword: "anyOf" | "oneOf", branches: readonly SchemaNode[], judge: Judge): Rule {
  return (data) => {
    const first = branches.findIndex((branch) => judge.fits(branch, data));
    if (first < 0) return explainBranches(branches, data, judge);
    if (keyword === "anyOf") return undefined;
    const second = branches.findIndex((branch, index) => index > first && judge.fits(branch, data));
    return second < 0 ? undefined : ambiguous(branches, [first, second]);
  };
}
