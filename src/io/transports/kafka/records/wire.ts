const LONGEST_IN_ONE_BYTE = 63;

/** Reads Kafka's numbers and byte strings. Throws a RangeError past the end. */
export class Reader {
  readonly bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  /** Gives where the skipped bytes start. */
  skip(length: number): number {
    const { at } = this;
    if (length < 0 || at + length > this.bytes.length) throw new RangeError("it ends too early");
    this.at += length;
    return at;
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  int64(): number {
    return Number(this.bytes.readBigInt64BE(this.skip(8)));
  }

  unsignedVarint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.skip(1)] as number;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  varint(): number {
    const zigzag = this.unsignedVarint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  /** Shares its memory with `bytes`. A length of -1 stands for null. */
  slice(length: number): Buffer | null {
    return length === -1 ? null : this.bytes.subarray(this.skip(length), this.at);
  }

  list<T>(count: number, read: () => T): T[] {
    const items: T[] = [];
    while (items.length < count) items.push(read());
    return items;
  }
}

/** Writes into a buffer of at least the size needed. */
export class Writer {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(mostBytes: number) {
    this.#bytes = Buffer.allocUnsafe(mostBytes);
  }

  get written(): Buffer {
    return this.#bytes.subarray(0, this.#at);
  }

  int8(value: number): this {
    this.#at = this.#bytes.writeInt8(value, this.#at);
    return this;
  }

  int16(value: number): this {
    this.#at = this.#bytes.writeInt16BE(value, this.#at);
    return this;
  }

  int32(value: number): this {
    this.#at = this.#bytes.writeInt32BE(value, this.#at);
    return this;
  }

  int64(value: number | bigint): this {
    this.#at = this.#bytes.writeBigInt64BE(BigInt(value), this.#at);
    return this;
  }

  unsignedVarint(value: number): this {
    let rest = value;
    for (; rest > 127; rest = Math.floor(rest / 128)) this.#bytes[this.#at++] = (rest % 128) | 128;
    this.#bytes[this.#at++] = rest;
    return this;
  }

  varint(value: number): this {
    return this.unsignedVarint(zigzagOf(value));
  }

  raw(content: Buffer | string): this {
    if (typeof content === "string") this.#at += this.#bytes.write(content, this.#at);
    else {
      this.#bytes.set(content, this.#at);
      this.#at += content.length;
    }
    return this;
  }

  /** Writes a short ASCII text after its length as a varint, quicker than native code can. False for any other. */
  tryShortAscii(text: string): boolean {
    const [bytes, start] = [this.#bytes, this.#at + 1];
    if (text.length > LONGEST_IN_ONE_BYTE) return false;
    for (let at = 0; at < text.length; at++) {
      const char = text.charCodeAt(at);
      if (char > 127) return false;
      bytes[start + at] = char;
    }
    bytes[start - 1] = zigzagOf(text.length);
    this.#at = start + text.length;
    return true;
  }

  string(text: string): this {
    return this.int16(Buffer.byteLength(text)).raw(text);
  }
}

export function varintSize(value: number): number {
  let size = 1;
  for (let rest = zigzagOf(value); rest > 127; rest = Math.floor(rest / 128)) size++;
  return size;
}

function zigzagOf(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}
