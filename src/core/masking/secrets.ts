export const MASKED = "••••••";

/** A longer value is known by each stretch of this length, so that a part of it is found too. */
const WINDOW = 8;
/** Shorter values would match by chance. One of just this length counts only as a whole word. */
const SHORTEST = 3;
const BITS_PER_CHARACTER = 128;
const MOST_BITS = 2 ** 28;
const PROBES = 6;
const ESCAPE = /\\u([\da-f]{4})|%([0-7][\da-f])|\\[nrtbf]/iy;
const WORD_CHARACTER = /[\p{L}\p{N}]/u;

/** `bare` leaves out punctuation and escapes, so that `4111 1111` is `41111111`. Neither minds the case. */
type Spelling = "exact" | "bare";

/**
 * Finds any number of values in a text, in time linear in both. They are kept in a Bloom filter, which bounds the
 * memory: it never misses one, and hides other text by mistake only when it holds megabytes.
 */
export class Secrets {
  readonly #bits: Uint8Array;
  readonly #highestBit: number;
  /** For each spelling, one bit for each length that a stretch has. */
  readonly #lengths = { exact: 0, bare: 0 };
  readonly #codes = new Uint16Array(WINDOW);
  readonly #starts = new Uint32Array(WINDOW);

  /** `characters` is about how many will be added. */
  constructor(characters: number) {
    const size = Math.min(MOST_BITS, 2 ** Math.ceil(Math.log2((characters + 128) * BITS_PER_CHARACTER)));
    this.#bits = new Uint8Array(size / 8);
    this.#highestBit = size - 1;
  }

  addValue(value: string): void {
    for (const form of /[\u0080-\uffff]/.test(value) ? [value, value.normalize(), value.normalize("NFD")] : [value]) {
      this.#add(form, "exact", SHORTEST);
      this.#add(form, "bare", SHORTEST + 1);
    }
  }

  /** For a text in which the values cannot be told from the rest: each part of it counts, unless it `isName`. */
  addText(text: string, isName: (part: string) => boolean): void {
    for (const [part] of text.matchAll(/[^"{}[\]\r\n]{4,}/g)) if (!isName(part)) this.#add(part, "bare", SHORTEST + 1);
    for (const [word] of text.matchAll(/[\w\u0080-\uffff]{3,}/g))
      if (word.length < WINDOW && !isName(word)) this.#add(word, "exact", /\d/.test(word) ? SHORTEST : SHORTEST + 1);
  }

  replace(text: string): string {
    if (text.length < SHORTEST) return text;
    let hidden: Uint8Array | undefined;
    for (const spelling of ["exact", "bare"] as const) {
      const lengths = this.#lengths[spelling];
      if (lengths === 0) continue;
      let hiddenTo = 0;
      this.#scan(text, spelling, (count, end) => {
        for (let length = Math.min(count, WINDOW); length >= SHORTEST; length--) {
          if (!(lengths & (1 << length)) || !this.#probe(this.#hash(count, length, spelling), false)) continue;
          const start = this.#starts[(count - length) % WINDOW] as number;
          if (length === SHORTEST && WORD_CHARACTER.test(text.charAt(start - 1) + text.charAt(end))) continue;
          hidden ??= new Uint8Array(text.length);
          hidden.fill(1, start < hiddenTo && hidden[start] ? hiddenTo : start, end);
          hiddenTo = end;
          return;
        }
      });
    }
    return hidden ? withGaps(text, hidden) : text;
  }

  #add(value: string, spelling: Spelling, shortest: number): void {
    const keep = (count: number, length: number): void => {
      this.#lengths[spelling] |= 1 << length;
      this.#probe(this.#hash(count, length, spelling), true);
    };
    const total = this.#scan(value, spelling, (count) => {
      if (count >= WINDOW) keep(count, WINDOW);
    });
    if (total >= shortest && total < WINDOW) keep(total, total);
  }

  /** Tells `visit` of each character that counts: how many there have been, and where it ends. Returns how many. */
  #scan(text: string, spelling: Spelling, visit: (count: number, end: number) => void): number {
    let count = 0;
    for (let at = 0; at < text.length; ) {
      const start = at;
      let code = text.charCodeAt(at++);
      if (spelling === "bare" && (code === 0x5c || code === 0x25)) {
        ESCAPE.lastIndex = start;
        const [written, wide, narrow] = ESCAPE.exec(text) ?? [];
        if (written) [code, at] = [Number.parseInt(wide ?? narrow ?? "20", 16), start + written.length];
      }
      if (code >= 0x41 && code <= 0x5a) code |= 0x20;
      else if (code > 0xa0) code = String.fromCharCode(code).toLowerCase().charCodeAt(0);
      else if (spelling === "bare" && !(code >= 0x61 && code <= 0x7a) && !(code >= 0x30 && code <= 0x39)) continue;
      this.#codes[count % WINDOW] = code;
      this.#starts[count % WINDOW] = start;
      visit(++count, at);
    }
    return count;
  }

  /** Of the last `length` characters. */
  #hash(count: number, length: number, spelling: Spelling): number {
    let hash = spelling === "bare" ? length : -length;
    for (let at = count - length; at < count; at++) {
      hash =
        Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) + Math.imul((this.#codes[at % WINDOW] as number) + 1, 0x9e3779b1);
    }
    return hash | 0;
  }

  /** Whether all of the hash's bits are set, or with `sets` are set now. */
  #probe(hash: number, sets: boolean): boolean {
    for (let probe = 0, mixed = hash; probe < PROBES; probe++) {
      mixed = Math.imul(mixed ^ (mixed >>> 16), 0xc2b2ae35) + probe;
      const bit = (mixed ^ (mixed >>> 13)) & this.#highestBit;
      const byte = this.#bits[bit >>> 3] as number;
      if (sets) this.#bits[bit >>> 3] = byte | (1 << (bit & 7));
      else if (!(byte & (1 << (bit & 7)))) return false;
    }
    return true;
  }
}

function withGaps(text: string, hidden: Uint8Array): string {
  const kept: string[] = [];
  let at = 0;
  for (let start = hidden.indexOf(1); start >= 0; start = hidden.indexOf(1, at)) {
    kept.push(text.slice(at, start));
    const end = hidden.indexOf(0, start);
    at = end < 0 ? text.length : end;
  }
  kept.push(text.slice(at));
  return kept.join(MASKED);
}
