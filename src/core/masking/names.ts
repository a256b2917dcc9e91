const CHUNK = 65_536;
/** More than any name takes, however it is escaped. */
const OVERLAP = 4096;
/** How many spaces or punctuation marks may stand between two letters of a name. */
const WIDEST_GAP = 3;
const LETTER = /\p{L}/u;
const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u;
/** The second form is PHP's. */
const BEFORE_VALUE = /[\s"'\]]{0,8}[:=>]|";[abdeinors][:;]/y;
const HEADING_START = /(?<=(?:^|[,;|\t])[ "]{0,3})/y;
const HEADING_END = /[ "]{0,3}[,;|\t\r\n]/y;
const ESCAPES = /\\u([\da-f]{4})|%([\da-f]{2})|\\([nrt])|[\\\0]/gi;

/** How a name stands in a text: before a value or among headings, as a word, or in bytes that are no text. */
export type Mention = "label" | "word" | "bytes";

interface Letter {
  next: Map<number, Letter>;
  endsName: boolean;
}

/** Looks for names in a text that is not parsed. The time depends on the text, and not on how many names there are. */
export class Names {
  readonly #first: Letter = { next: new Map(), endsName: false };

  /** `names` are in lower case, with no punctuation. */
  constructor(names: Iterable<string>) {
    for (const name of names) {
      let letter = this.#first;
      for (let at = 0; at < name.length; at++) {
        const next = letter.next.get(name.charCodeAt(at)) ?? { next: new Map(), endsName: false };
        letter.next.set(name.charCodeAt(at), next);
        letter = next;
      }
      letter.endsName = true;
    }
  }

  areIn(text: string, mention: Mention): boolean {
    for (let at = 0; at < text.length; at += CHUNK) {
      const part = text.slice(at, at + CHUNK + OVERLAP);
      if (this.#areIn(part.toLowerCase(), mention)) return true;
      if (/[\\%\0\u0080-\uffff]/.test(part) && this.#areIn(plainly(part).toLowerCase(), mention)) return true;
    }
    return false;
  }

  #areIn(text: string, mention: Mention): boolean {
    for (let start = 0; start < text.length; start++) {
      let letter = this.#first.next.get(text.charCodeAt(start));
      if (!letter || (mention !== "bytes" && LETTER.test(text.charAt(start - 1)))) continue;
      for (let end = start + 1; letter; end++) {
        if (letter.endsName && standsAs(mention, text, start, end)) return true;
        for (const last = end + WIDEST_GAP; end < last && !letter.next.has(text.charCodeAt(end)) && isGap(text, end); )
          end++;
        letter = letter.next.get(text.charCodeAt(end));
      }
    }
    return false;
  }
}

function isGap(text: string, at: number): boolean {
  return text[at] !== '"' && text[at] !== "\n" && !LETTER_OR_DIGIT.test(text.charAt(at));
}

function standsAs(mention: Mention, text: string, start: number, end: number): boolean {
  if (mention !== "label") return mention === "bytes" || !LETTER.test(text.charAt(end));
  BEFORE_VALUE.lastIndex = HEADING_END.lastIndex = end;
  HEADING_START.lastIndex = start;
  return BEFORE_VALUE.test(text) || (HEADING_END.test(text) && HEADING_START.test(text));
}

/** Without the escapes of JSON and URLs, the zeros of UTF-16, and Unicode's other forms of a letter. */
function plainly(text: string): string {
  const undo = (_escape: string, wide?: string, narrow?: string, space?: string): string => {
    const hex = wide ?? narrow;
    return hex ? String.fromCharCode(Number.parseInt(hex, 16)) : space ? "\n" : "";
  };
  return text.replace(ESCAPES, undo).normalize("NFKC");
}
