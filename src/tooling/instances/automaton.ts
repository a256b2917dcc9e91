import { type AST, parseRegExpLiteral } from "@eslint-community/regexpp";
import { type CharSet, charSetOf, EVERY_CHAR } from "../../core/schemas/patterns/char-set.ts";
import { matcherFor } from "../../core/schemas/patterns/matcher.ts";

/** A state of a nondeterministic automaton. It reads one of `chars`, or nothing, and goes on to any of `next`. */
export interface State {
  readonly id: number;
  readonly chars?: CharSet;
  /** It can be passed only at this end of the text. */
  readonly edge?: "start" | "end";
  readonly next: State[];
}

export interface Automaton {
  readonly start: State;
  /** Once it is reached, the text matches whatever follows. */
  readonly accept: State;
  readonly states: readonly State[];
  /** The states that may still lead to a match once a character has been read. */
  readonly live: ReadonlySet<State>;
}

const MOST_STATES = 3000;

const automata = new Map<string, Automaton | undefined>();

class BeyondAutomata extends Error {}

export function patternTree(pattern: string): AST.RegExpLiteral {
  return parseRegExpLiteral(String(matcherFor(pattern)));
}

/** Undefined for a pattern with lookaround, word boundaries, backreferences or very many repeats. */
export function automatonFor(pattern: string): Automaton | undefined {
  if (!automata.has(pattern)) {
    try {
      automata.set(pattern, build(patternTree(pattern)));
    } catch (error) {
      if (!(error instanceof BeyondAutomata)) throw error;
      automata.set(pattern, undefined);
    }
  }
  return automata.get(pattern);
}

function build({ pattern, flags }: AST.RegExpLiteral): Automaton {
  // Outside Unicode mode a pattern reads halves of characters.
  if (!flags.unicode) throw new BeyondAutomata();
  const states: State[] = [];
  const state = (parts: Omit<State, "id">): State => {
    if (states.length > MOST_STATES) throw new BeyondAutomata();
    states.push({ id: states.length, ...parts });
    return states.at(-1) as State;
  };
  const repeat = (write: (then: State) => State, then: State): State => {
    const loop = state({ next: [then] });
    loop.next.push(write(loop));
    return loop;
  };
  const before = (then: State, node: AST.Node): State => {
    switch (node.type) {
      case "Pattern":
      case "Group":
      case "CapturingGroup":
        return state({ next: node.alternatives.map(({ elements }) => elements.reduceRight(before, then)) });
      case "Quantifier": {
        const once = (rest: State): State => before(rest, node.element);
        let first = node.max === Infinity ? repeat(once, then) : then;
        for (let count = node.min; count < node.max && node.max < Infinity; count++)
          first = state({ next: [then, once(first)] });
        for (let count = 0; count < node.min; count++) first = once(first);
        return first;
      }
      case "Assertion":
        if (node.kind !== "start" && node.kind !== "end") throw new BeyondAutomata();
        return state({ edge: node.kind, next: [then] });
      case "Backreference":
        throw new BeyondAutomata();
      default:
        return state({ chars: charSetOf(node), next: [then] });
    }
  };
  const accept = state({ next: [] });
  const start = repeat((loop) => state({ chars: EVERY_CHAR, next: [loop] }), before(accept, pattern));
  return { start, accept, states, live: leadingTo(accept, states) };
}

function leadingTo(accept: State, states: readonly State[]): Set<State> {
  const live = new Set([accept]);
  for (let size = 0; size < live.size; ) {
    size = live.size;
    for (const state of states)
      if (state.edge !== "start" && state.next.some((next) => live.has(next))) live.add(state);
  }
  return live;
}
