const [QUOTE, BACKSLASH, COMMA, SPACE] = [0x22, 0x5c, 0x2c, 0x20];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const BYTE_ORDER_MARK = 0xefbbbf;
const LINE_END = Buffer.from("\n");

/** Cuts JSON, line by line, into its top-level values or the items of its top-level array. What is broken comes out too. */
export class JsonSplitter {
  /** The earlier lines of the value under way. */
  #pending: Buffer[] = [];
  #depth = 0;
  #isInArray = false;

  *take(line: Buffer): Generator<Buffer> {
    let start = this.#depth > 0 ? 0 : undefined;
    let isInString = false;
    const hasMark = line.length >= 3 && line.readUIntBE(0, 3) === BYTE_ORDER_MARK;
    for (let at = hasMark ? 3 : 0; at < line.length; at++) {
      const byte = line[at] as number;
      if (start === undefined) {
        if (byte <= SPACE || byte === COMMA) continue;
        if (byte === (this.#isInArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
          this.#isInArray = !this.#isInArray;
          continue;
        }
        start = at;
      }
      if (isInString) {
        if (byte === BACKSLASH) at++;
        else isInString = byte !== QUOTE;
      } else if (byte === QUOTE) isInString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.#depth++;
      else if (this.#depth === 0 ? byte === COMMA : isCloser(byte) && --this.#depth === 0) {
        yield Buffer.concat([...this.#pending.splice(0), line.subarray(start, isCloser(byte) ? at + 1 : at)]);
        start = undefined;
      }
    }
    if (start === undefined) return;
    if (this.#depth > 0) this.#pending.push(line.subarray(start), LINE_END);
    else yield line.subarray(start);
  }

  /** What is left of a file that was cut short, so that it is not taken for whole. */
  *end(): Generator<Buffer> {
    if (this.#pending.length > 0) yield Buffer.concat(this.#pending);
    else if (this.#isInArray) yield Buffer.of(OPEN_ARRAY);
  }
}

function isCloser(byte: number): boolean {
  return byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
}
