import { type Budget, VALUE_BYTES } from "../../json/budget.ts";

const CLOSERS: Record<string, string> = { "[": "]", "(": ")", "{": "}" };
const FIELD_NAME = /\s{0,64}([\p{L}_$][\p{L}\p{N}_$]{0,255})=/uy;
const MAP_KEY = /\s{0,64}([^=,[\](){}]{1,256})=/y;
const SPAN_BYTES = 48;

/** A stretch of the text; `end` is past its last character. */
export interface Span {
  start: number;
  end: number;
}

/** `key=value`. The span is the value's. */
export interface Entry extends Span {
  key: string;
  isQuoted: boolean;
}

/** Text whose brackets have been paired. One that has no partner is an ordinary character. */
export class Spans {
  readonly text: string;
  /** For each opening bracket, where its partner is; otherwise 0. */
  readonly #partners: Int32Array;
  readonly #budget: Budget;

  /** Each item and entry that is cut is paid for, as the value that it will become. */
  constructor(text: string, budget: Budget) {
    this.text = text;
    this.#budget = budget;
    this.#partners = new Int32Array(text.length);
    // An open bracket holds the one before it, negated, so that millions of them need no stack on the heap.
    let innermost = -1;
    const pop = (): number => {
      const opening = innermost;
      innermost = -(this.#partners[opening] as number) - 1;
      this.#partners[opening] = 0;
      return opening;
    };
    const awaited: Record<string, number> = { "]": 0, ")": 0, "}": 0 };
    for (let at = 0; at < text.length; at++) {
      const char = text[at] as string;
      if (char === "[" || char === "(" || char === "{") {
        this.#partners[at] = -innermost - 1;
        innermost = at;
        (awaited[CLOSERS[char] as string] as number)++;
      } else if (char === "]" || char === ")" || char === "}") {
        while (awaited[char]) {
          const opening = pop();
          const closer = CLOSERS[text[opening] as string] as string;
          (awaited[closer] as number)--;
          if (closer !== char) continue;
          this.#partners[opening] = at;
          break;
        }
      }
    }
    while (innermost >= 0) pop();
  }

  /** Whether the bracket at `opening` is of the kind that the span ends with. */
  closes(opening: number, end: number): boolean {
    return opening < end - 1 && CLOSERS[this.text[opening] as string] === this.text[end - 1];
  }

  isPair(opening: number, end: number): boolean {
    return this.#partners[opening] === end - 1;
  }

  /** Cut at each comma outside brackets; with `spaced`, only at those that a space follows, as in Java's lists. */
  items({ start, end }: Span, spaced: boolean): Span[] {
    const items: Span[] = [];
    let from = start;
    for (let at = this.#nextComma(start, end); at < end; at = this.#nextComma(at + 1, end)) {
      const hasSpace = this.text[at + 1] === " ";
      if (spaced && !hasSpace) continue;
      this.#budget.take(VALUE_BYTES + SPAN_BYTES);
      items.push({ start: from, end: at });
      from = at + (hasSpace ? 2 : 1);
    }
    if (start < end) items.push({ start: from, end });
    return items;
  }

  /** Cut at each comma outside brackets and quotes that a `key=` follows. Undefined unless it starts with one. */
  entries({ start, end }: Span, isMap: boolean, hasQuotes: boolean): Entry[] | undefined {
    const syntax = isMap ? MAP_KEY : FIELD_NAME;
    const keyAt = (at: number): string | undefined => {
      syntax.lastIndex = at;
      const key = syntax.exec(this.text)?.[1];
      return syntax.lastIndex <= end ? key : undefined;
    };
    const entries: Entry[] = [];
    let seeksQuotes = hasQuotes;
    for (let comma = start - 1; comma < end && start < end; ) {
      const key = keyAt(comma + 1);
      const last = entries.at(-1);
      if (key === undefined) {
        if (!last) return undefined;
        comma = this.#nextComma(comma + 1, end);
        continue;
      }
      if (last) last.end = comma;
      this.#budget.take(VALUE_BYTES + 2 * SPAN_BYTES);
      const entry = { key, start: syntax.lastIndex, end, isQuoted: false };
      entries.push(entry);
      let after = entry.start;
      if (seeksQuotes && this.text[after] === "'") {
        const endsValue = (at: number): boolean => at === end || (this.text[at] === "," && keyAt(at + 1) !== undefined);
        for (after += 2; after <= end && !(this.text[after - 1] === "'" && endsValue(after)); ) after++;
        entry.isQuoted = after <= end;
        // No later value can find a closing quote either.
        if (!entry.isQuoted) [after, seeksQuotes] = [entry.start, false];
      }
      comma = this.#nextComma(after, end);
    }
    return entries;
  }

  #nextComma(from: number, end: number): number {
    for (let at = from; at < end; at++) {
      const partner = this.#partners[at] as number;
      if (partner > 0 && partner < end) at = partner;
      else if (this.text[at] === ",") return at;
    }
    return end;
  }
}
