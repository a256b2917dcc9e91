import type { CharSet } from "../../core/schemas/patterns/char-set.ts";
import { type Automaton, automatonFor, type State } from "./automaton.ts";

export interface TextQuery {
  matching: readonly string[];
  failing: readonly string[];
  /** Lengths, in code points. */
  least: number;
  most: number;
}

export const READABLE = [
  ..."abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-_.:/@+= !\"#$%&'()*,;<>?[\\]^`{|}~é",
];
const MOST_POSITIONS = 20_000;

const answers = new Map<string, string | null | undefined>();

/**
 * The shortest text that matches and fails the patterns as asked. Null when there is certainly none, and undefined
 * when the search gave up. A pattern that is beyond an automaton is left out, so the caller tests the text.
 */
export function findText(query: TextQuery): string | null | undefined {
  const key = JSON.stringify(query);
  if (!answers.has(key)) answers.set(key, search(query));
  return answers.get(key);
}

export function holdsChar(set: CharSet, code: number): boolean {
  return set.some(([from, to]) => from <= code && code <= to);
}

function search({ matching, failing, least, most }: TextQuery): string | null | undefined {
  if (least > most) return null;
  const automataFor = (patterns: readonly string[]): Automaton[] =>
    patterns.flatMap((each) => automatonFor(each) ?? []);
  const wanted = automataFor(matching);
  const automata = [...wanted, ...automataFor(failing)];
  if (automata.length === 0) return least > MOST_POSITIONS ? undefined : "a".repeat(least);
  const alphabet = alphabetOf(automata);
  const seen = new Set<string>();
  const waiting = [{ text: "", length: 0, at: automata.map((each) => spread(each, [each.start], true, false)) }];
  for (const { text, length, at } of waiting) {
    const isAsAsked = (each: Automaton, index: number): boolean =>
      spread(each, at[index] ?? [], length === 0, true).includes(each.accept) === index < wanted.length;
    if (length >= least && automata.every(isAsAsked)) return text;
    if (length >= most) continue;
    for (const code of alphabet) {
      const next = automata.map((each, index) => advance(each, at[index] ?? [], code));
      if (wanted.some((_, index) => next[index]?.length === 0)) continue;
      // From the least length on, a longer way to the same states leads nowhere new.
      const key = `${Math.min(length + 1, least)} ${next.map((states) => states.map(({ id }) => id).sort()).join(" ")}`;
      if (!seen.has(key)) waiting.push({ text: text + String.fromCodePoint(code), length: length + 1, at: next });
      seen.add(key);
    }
    if (seen.size > MOST_POSITIONS) return undefined;
  }
  return null;
}

function advance(automaton: Automaton, states: readonly State[], code: number): State[] {
  if (states.includes(automaton.accept)) return [automaton.accept];
  const moved = states.flatMap(({ chars, next }) => (chars && holdsChar(chars, code) ? next : []));
  return spread(automaton, moved, false, false).filter((state) => automaton.live.has(state));
}

/** Follows the steps that read nothing. */
function spread({ accept }: Automaton, states: readonly State[], isStart: boolean, isEnd: boolean): State[] {
  const reached = new Set(states);
  for (const { chars, edge, next } of reached) {
    if (!chars && (!edge || (edge === "start" ? isStart : isEnd))) for (const state of next) reached.add(state);
  }
  return reached.has(accept) ? [accept] : [...reached].filter(({ chars, edge }) => chars || edge);
}

/** One character for each class that the automata tell apart, a readable one where there is one. */
function alphabetOf(automata: readonly Automaton[]): number[] {
  const all = automata.flatMap(({ states }) => states.flatMap(({ chars }) => (chars ? [chars] : [])));
  const sets = [...new Map(all.map((set) => [String(set), set])).values()];
  const edges = sets.flat().flatMap(([from, to]) => [from, to + 1]);
  const classes = new Map<string, number>();
  for (const code of [...READABLE.map((char) => char.charCodeAt(0)), ...edges.filter((edge) => edge <= 0x10ffff)]) {
    const key = String(sets.map((set) => holdsChar(set, code)));
    if (!classes.has(key)) classes.set(key, code);
  }
  return [...classes.values()];
}
