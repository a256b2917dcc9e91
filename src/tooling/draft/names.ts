import { distance } from "fastest-levenshtein";

const UNIT_WORD = /^(?:s|secs?|seconds|ms|millis|us|micros|ns|nanos)$/;

/** The words of a name in any case style, in lower case. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll}|\d)(\p{Lu})/gu, "$1 $2").replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, "$1 $2");
  return spaced.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [name];
}

/** The same for `order_id`, `orderId` and `Order-ID`. Signs count: `A+` is not `A-`. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/(?<=.)[\s_-](?=.)/gu, "");
}

/** From 0, for names with nothing in common, to 1. */
export function nameLikeness(left: string, right: string): number {
  const [ours = [], theirs = []] = [left, right].map((name) => wordsOf(name).filter((word) => !UNIT_WORD.test(word)));
  const [short = "", long = ""] = [ours.join(""), theirs.join("")].sort((a, b) => a.length - b.length);
  if (short === "") return 0;
  if (short === long) return 1;
  const shared = ours.filter((word) => theirs.some((other) => word === other || abbreviates(word, other))).length;
  const byWords = Math.min(0.9, (2 * shared) / (ours.length + theirs.length));
  const byLetters = 1 - distance(short, long) / long.length;
  return Math.max(byWords >= 0.5 ? byWords : 0, byLetters >= 0.7 ? byLetters : 0, abbreviates(short, long) ? 0.5 : 0);
}

/** `qty` and `quantity`, in either order. */
function abbreviates(left: string, right: string): boolean {
  const [short, long] = left.length <= right.length ? [left, right] : [right, left];
  let found = 0;
  for (const letter of long) if (letter === short[found]) found++;
  return short.length >= 2 && short[0] === long[0] && found === short.length && long.length <= short.length * 4;
}
