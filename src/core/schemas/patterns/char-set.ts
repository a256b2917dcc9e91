import type { AST } from "@eslint-community/regexpp";

/** Code points as inclusive ranges, in no particular order. */
export type CharSet = readonly (readonly [from: number, to: number])[];

const LAST_CODE_POINT = 0x10ffff;

export const EVERY_CHAR: CharSet = [[0, LAST_CODE_POINT]];

const LINE_ENDS = spans("\n\n\r\r\u2028\u2029");
const NAMED_SETS = {
  digit: spans("09"),
  word: spans("09AZ__az"),
  space: spans("\t\r  \xa0\xa0\u1680\u1680\u2000\u200a\u2028\u2029\u202f\u202f\u205f\u205f\u3000\u3000\ufeff\ufeff"),
};

const propertySets = new Map<string, CharSet>();

/** The characters that one element of a pattern matches in JavaScript. */
export function charSetOf(node: AST.Node): CharSet {
  if (node.type === "Character") return [[node.value, node.value]];
  if (node.type === "CharacterClassRange") return [[node.min.value, node.max.value]];
  if (node.type === "CharacterClass") {
    const members = (node.elements as AST.Node[]).flatMap(charSetOf);
    return node.negate ? complement(members) : members;
  }
  if (node.type !== "CharacterSet") throw new TypeError(`${node.raw} is not a set of characters`);
  if (node.kind === "any") return complement(LINE_ENDS);
  if (node.kind === "property") return propertySet(node.raw);
  return node.negate ? complement(NAMED_SETS[node.kind]) : NAMED_SETS[node.kind];
}

export function overlap(left: CharSet, right: CharSet): boolean {
  return left.some(([from, to]) => right.some(([otherFrom, otherTo]) => from <= otherTo && otherFrom <= to));
}

function complement(set: CharSet): CharSet {
  const gaps: [number, number][] = [];
  let next = 0;
  for (const [from, to] of set.toSorted((a, b) => a[0] - b[0])) {
    if (from > next) gaps.push([next, from - 1]);
    next = Math.max(next, to + 1);
  }
  return next > LAST_CODE_POINT ? gaps : [...gaps, [next, LAST_CODE_POINT]];
}

/** Asks the native engine about `\p{…}`, so that both engines follow one version of Unicode. */
function propertySet(source: string): CharSet {
  const known = propertySets.get(source);
  if (known) return known;
  const property = new RegExp(source, "u");
  const ranges: [number, number][] = [];
  for (let code = 0; code <= LAST_CODE_POINT; code++) {
    if (!property.test(String.fromCodePoint(code))) continue;
    const last = ranges.at(-1);
    if (last?.[1] === code - 1) last[1] = code;
    else ranges.push([code, code]);
  }
  propertySets.set(source, ranges);
  return ranges;
}

function spans(pairs: string): CharSet {
  return Array.from({ length: pairs.length / 2 }, (_, at) => [pairs.charCodeAt(2 * at), pairs.charCodeAt(2 * at + 1)]);
}
