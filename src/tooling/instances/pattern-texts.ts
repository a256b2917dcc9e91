import type { AST } from "@eslint-community/regexpp";
import { charSetOf } from "../../core/schemas/patterns/char-set.ts";
import { patternTree } from "./automaton.ts";
import { pick, type Random } from "./random.ts";
import { holdsChar, READABLE } from "./text-search.ts";

const MOST_REPEATS = 70_000;

const trees = new Map<string, AST.Pattern>();
const alphabets = new WeakMap<AST.Node, string[]>();

/**
 * Text that follows the pattern. `spare` repeats beyond the least are spent where `random` puts them; when it always
 * gives 0, the text is the plainest. Lookaround and word boundaries are not heeded, so the caller tests the result.
 */
export function textFor(pattern: string, random: Random, spare: number): string {
  const tree = trees.get(pattern) ?? patternTree(pattern).pattern;
  trees.set(pattern, tree);
  const captured = new Map<AST.Node, string>();
  let left = spare;
  let written = 0;
  const write = (node: AST.Node): string => {
    switch (node.type) {
      case "Pattern":
      case "Group":
      case "CapturingGroup": {
        const text = (pick(node.alternatives, random) as AST.Alternative).elements.map(write).join("");
        captured.set(node, text);
        return text;
      }
      case "Quantifier": {
        const room = Math.min(left, node.max - node.min);
        const more = room - random(room + 1);
        left -= more;
        let text = "";
        for (let count = node.min + more; count > 0 && written++ < MOST_REPEATS; count--) text += write(node.element);
        return text;
      }
      case "Backreference":
        return captured.get([node.resolved].flat()[0] as AST.Node) ?? "";
      case "Assertion":
        return "";
      default:
        return pick(alphabetOf(node), random) ?? "";
    }
  };
  return write(tree);
}

function alphabetOf(node: AST.Node): string[] {
  const known = alphabets.get(node);
  if (known) return known;
  const set = charSetOf(node);
  const readable = READABLE.filter((char) => holdsChar(set, char.charCodeAt(0)));
  const alphabet = readable.length > 0 ? readable : set.flat().map((code) => String.fromCodePoint(code));
  alphabets.set(node, alphabet);
  return alphabet;
}
