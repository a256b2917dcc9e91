/** A binary body that is being written. */
export class Sink {
  bytes = Buffer.allocUnsafe(256);
  length = 0;

  /** Adds `count` bytes for the caller to fill, and gives where they start. Read `bytes` only afterwards. */
  extend(count: number): number {
    const start = this.length;
    this.reserve(count);
    this.length = start + count;
    return start;
  }

  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.bytes.length * 2, this.length + count));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }

  byte(value: number): void {
    const at = this.extend(1);
    this.bytes[at] = value;
  }

  raw(bytes: Uint8Array): void {
    const at = this.extend(bytes.length);
    this.bytes.set(bytes, at);
  }

  /** An unsigned base-128 number, from its two halves of 32 bits. */
  varint(low: number, high = 0): void {
    this.reserve(10);
    const { bytes } = this;
    let at = this.length;
    let rest = low >>> 0;
    for (let upper = high >>> 0; upper > 0 || rest > 0x7f; upper >>>= 7) {
      bytes[at++] = (rest & 0x7f) | 0x80;
      rest = ((rest >>> 7) | (upper << 25)) >>> 0;
    }
    bytes[at++] = rest;
    this.length = at;
  }

  finish(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}
