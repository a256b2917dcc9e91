import type { AST } from "@eslint-community/regexpp";
import { charSetOf } from "./char-set.ts";

/** RE2's limit on a repeat count, with those around it multiplied in. */
const MOST_REPEATS = 1000;

/**
 * The pattern in RE2's syntax with JavaScript's meaning (they differ on `.` and `\s`).
 * Undefined for lookaround, backreferences and large repeat counts, which RE2 lacks.
 */
export function re2Source(pattern: AST.Pattern): string | undefined {
  let isSupported = true;
  const write = (node: AST.Node, repeats: number): string => {
    switch (node.type) {
      case "Pattern":
      case "Group":
      case "CapturingGroup":
        return `(?:${node.alternatives.map((alternative) => write(alternative, repeats)).join("|")})`;
      case "Alternative":
        return node.elements.map((element) => write(element, repeats)).join("");
      case "Quantifier": {
        const isBounded = Number.isFinite(node.max);
        const total = repeats * Math.max(1, isBounded ? node.max : node.min);
        if (total > MOST_REPEATS) isSupported = false;
        return `${write(node.element, total)}{${node.min},${isBounded ? node.max : ""}}`;
      }
      case "Assertion":
      case "Backreference":
        if (node.type === "Backreference" || "alternatives" in node) isSupported = false;
        return node.raw;
      default: {
        const ranges = charSetOf(node).map(([from, to]) => `\\x{${from.toString(16)}}-\\x{${to.toString(16)}}`);
        return ranges.length > 0 ? `[${ranges.join("")}]` : "(?:\\b\\B)";
      }
    }
  };
  const source = write(pattern, 1);
  return isSupported ? source : undefined;
}
