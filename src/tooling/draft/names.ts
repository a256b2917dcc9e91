import { distance } from "fastest-levenshtein";

const UNIT_WORD = /^(?:s|secs?|seconds|ms|millis|us|micros|ns|nanos)$/;
const FILLER_WORD = /^(?:is|has|at|on|of)$/;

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

/**
 * Whether one name says all that the other does, as `name` and `fullName` do. `firstName` and `lastName` each say
 * something else. With `allowsShortForms`, words also match their abbreviations and near spellings.
 */
export function areRelatedNames(left: string, right: string, allowsShortForms: boolean): boolean {
  const [fewer = [], more = []] = [left, right]
    .map((name) => wordsOf(name).filter((word) => !UNIT_WORD.test(word) && !FILLER_WORD.test(word)))
    .sort((a, b) => a.length - b.length);
  const isLoose = fewer.length === more.length;
  const matches = (word: string, other: string): boolean =>
    singular(word) === singular(other) || (allowsShortForms && isShortFor(word, other, isLoose));
  if (fewer.length === 0) return false;
  return fewer.join("") === more.join("") || fewer.every((word) => more.some((other) => matches(word, other)));
}

function singular(word: string): string {
  return word.replace(/ies$/, "y").replace(/(?<=s|x|ch|sh)es$|(?<=..[^s])s$/, "");
}

/** `addr` and `qty` are short forms. `age` for `average` is none, and `id` for `identity` only where nothing else differs. */
function isShortFor(left: string, right: string, isLoose: boolean): boolean {
  const [short, long] = left.length <= right.length ? [left, right] : [right, left];
  if (/\d/.test(short + long) || (!isLoose && short.length < 3)) return false;
  const isRespelled = short.length >= 5 && distance(short, long) === 1;
  return isRespelled || (abbreviates(short, long) && (long.startsWith(short) || !/.[aeiou]/.test(short)));
}

/** `qty` and `quantity`, in either order. */
function abbreviates(left: string, right: string): boolean {
  const [short, long] = left.length <= right.length ? [left, right] : [right, left];
  let found = 0;
  for (const letter of long) if (letter === short[found]) found++;
  return short.length >= 2 && short[0] === long[0] && found === short.length && long.length <= short.length * 4;
}
