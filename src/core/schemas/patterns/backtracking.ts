import type { AST } from "@eslint-community/regexpp";
import { type CharSet, charSetOf, EVERY_CHAR, overlap } from "./char-set.ts";

/** The work allowed for a text is linear in its length, so it is also linear over all texts of a message. */
const STEPS_PER_CHAR = 256;
const FREE_CHARS = 16;
const BRIEF_STEPS = 2 ** 25;
const LONGEST_TEXT = 2 ** 29;

/** Upper bounds on the ways in which a piece can match and go on, and on the steps it takes to try them all. */
interface Cost {
  ways: number;
  steps: number;
}

/** The cost for a text of a given length. */
type Estimate = (length: number) => Cost;

/** The characters that a piece can begin with, and whether it can match nothing. */
interface Start {
  chars: CharSet;
  mayBeEmpty: boolean;
}

/** The longest text on which a backtracking engine is sure to be quick: Infinity for most patterns, -1 for none. */
export function longestSafeText(pattern: AST.Pattern): number {
  return longestWithin(pattern, (length) => STEPS_PER_CHAR * (length + FREE_CHARS));
}

/** The longest text on which it is sure to end within milliseconds, which may still add up over a message. */
export function longestBriefText(pattern: AST.Pattern): number {
  return longestWithin(pattern, () => BRIEF_STEPS);
}

function longestWithin(pattern: AST.Pattern, mostSteps: (length: number) => number): number {
  const estimate = estimateChoice(pattern.alternatives, []);
  const anchored = isAnchored(pattern.alternatives);
  let safe = -1;
  for (let length = 2; length <= LONGEST_TEXT; length *= 2) {
    const { ways, steps } = estimate(length);
    const isCheap = (ways + steps) * (anchored ? 1 : length) <= mostSteps(length);
    if (!isCheap) return safe;
    safe = length;
  }
  return Number.POSITIVE_INFINITY;
}

function isAnchored(alternatives: readonly AST.Alternative[]): boolean {
  return alternatives.every(({ elements: [first] }) => {
    if (first?.type === "Group" || first?.type === "CapturingGroup") return isAnchored(first.alternatives);
    return first?.type === "Assertion" && first.kind === "start";
  });
}

/** `next` is what may follow. A choice that the next character decides does not multiply the ways. */
function estimateChoice(alternatives: readonly AST.Alternative[], next: CharSet): Estimate {
  const starts = alternatives.map(({ elements }) => startOfSequence(elements));
  const leads = starts.map((start) => lead(start, next));
  const isDecided =
    starts.filter(({ mayBeEmpty }) => mayBeEmpty).length < 2 &&
    leads.every((chars, index) => !leads.slice(0, index).some((other) => overlap(chars, other)));
  const estimates = alternatives.map(({ elements }) => estimateSequence(elements, next));
  const join = isDecided ? Math.max : (left: number, right: number): number => left + right;
  return (length) =>
    estimates
      .map((estimate) => estimate(length))
      .reduce((left, right) => ({ ways: join(left.ways, right.ways), steps: join(left.steps, right.steps) }));
}

function estimateSequence(elements: readonly AST.Element[], next: CharSet): Estimate {
  const lastFirst: Estimate[] = [];
  let following = next;
  for (const element of elements.toReversed()) {
    lastFirst.push(estimateElement(element, following));
    following = lead(startOf(element), following);
  }
  return (length) =>
    lastFirst
      .map((estimate) => estimate(length))
      .reduce((rest, { ways, steps }) => ({ ways: ways * rest.ways, steps: steps + ways * rest.steps }), {
        ways: 1,
        steps: 1,
      });
}

function estimateElement(element: AST.Element, next: CharSet): Estimate {
  if (element.type === "Quantifier") return estimateRepeat(element, next);
  if (element.type === "Backreference") return (length) => ({ ways: 1, steps: length });
  if (!("alternatives" in element)) return () => ({ ways: 1, steps: 1 });
  if (element.type !== "Assertion") return estimateChoice(element.alternatives, next);
  // A lookbehind reads backwards, where what decides a choice forwards does not.
  if (element.kind === "lookbehind" && /[*+{]/.test(element.raw)) return () => ({ ways: 1, steps: Infinity });
  const inner = estimateChoice(element.alternatives, []);
  return (length) => ({ ways: 1, steps: inner(length).steps });
}

function estimateRepeat({ element, min, max, raw }: AST.Quantifier, next: CharSet): Estimate {
  const start = startOf(element);
  const isDecided = min === max || !(start.mayBeEmpty || overlap(start.chars, next));
  const body = estimateElement(element, max > 1 ? [...start.chars, ...next] : next);
  const rereads = /\(\?<?[=!]|\\[1-9k]/.test(raw);
  return (length) => {
    const { ways, steps } = body(length);
    const rounds = Math.max(1, Math.min(max, start.mayBeEmpty ? length + min : length));
    const paths = ways ** rounds;
    const exits = isDecided && (ways === 1 || min === max) ? 1 : Math.max(1, rounds - min) + 1;
    const work = paths * rounds * steps;
    return { ways: paths * exits, steps: ways === 1 && !rereads ? Math.min(work, 4 * length) : work };
  };
}

function lead({ chars, mayBeEmpty }: Start, next: CharSet): CharSet {
  return mayBeEmpty ? [...chars, ...next] : chars;
}

function startOfSequence(elements: readonly AST.Element[]): Start {
  let chars: CharSet = [];
  for (const element of elements) {
    const start = startOf(element);
    chars = [...chars, ...start.chars];
    if (!start.mayBeEmpty) return { chars, mayBeEmpty: false };
  }
  return { chars, mayBeEmpty: true };
}

function startOf(element: AST.Element): Start {
  switch (element.type) {
    case "Quantifier": {
      const { chars, mayBeEmpty } = startOf(element.element);
      return { chars, mayBeEmpty: mayBeEmpty || element.min === 0 };
    }
    case "Group":
    case "CapturingGroup": {
      const starts = element.alternatives.map(({ elements }) => startOfSequence(elements));
      return { chars: starts.flatMap(({ chars }) => chars), mayBeEmpty: starts.some(({ mayBeEmpty }) => mayBeEmpty) };
    }
    case "Assertion":
      return { chars: "alternatives" in element ? EVERY_CHAR : [], mayBeEmpty: true };
    case "Backreference":
      return { chars: EVERY_CHAR, mayBeEmpty: true };
    default:
      return { chars: charSetOf(element), mayBeEmpty: false };
  }
}
