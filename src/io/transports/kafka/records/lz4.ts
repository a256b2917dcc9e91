import { Reader } from "./wire.ts";

const MAGIC = 0x04224d18;
const [HAS_DICTIONARY, HAS_SIZE, HAS_BLOCK_CHECKSUMS, ARE_INDEPENDENT] = [0x01, 0x08, 0x10, 0x20];

/** The blocks of an LZ4 frame, expanded one by one. Its checksums are skipped, since the batch's covers the same bytes. */
export function* lz4Blocks(frame: Buffer): Generator<Buffer> {
  const reader = new Reader(frame);
  if (reader.int32() !== MAGIC) throw new Error("it is no LZ4 frame");
  const flags = frame[reader.skip(1)] as number;
  if (flags & HAS_DICTIONARY || !(flags & ARE_INDEPENDENT)) throw new Error("its LZ4 blocks refer to other data");
  const room = Buffer.allocUnsafe(2 ** (8 + 2 * (((frame[reader.skip(1)] as number) >> 4) & 7)));
  reader.skip(flags & HAS_SIZE ? 9 : 1);
  for (let header = frame.readInt32LE(reader.skip(4)); header !== 0; header = frame.readInt32LE(reader.skip(4))) {
    const block = reader.slice(header & 0x7fffffff) as Buffer;
    if (flags & HAS_BLOCK_CHECKSUMS) reader.skip(4);
    yield header < 0 ? block : Buffer.from(room.subarray(0, expand(block, room)));
  }
}

/** Gives how much of `room` it has filled. */
function expand(block: Buffer, room: Buffer): number {
  const reader = new Reader(block);
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = block[reader.skip(1)] as number;
    return length;
  };
  let size = 0;
  const append = (from: Buffer, start: number, length: number): void => {
    if (start < 0 || size + length > room.length) throw new Error("an LZ4 block is damaged");
    // A match may overlap what it writes.
    for (let at = start; at < start + length; at++) room[size++] = from[at] as number;
  };
  for (;;) {
    const token = block[reader.skip(1)] as number;
    const literals = lengthFrom(token >> 4);
    append(block, reader.skip(literals), literals);
    if (reader.at === block.length) return size;
    const distance = block.readUInt16LE(reader.skip(2));
    append(room, distance === 0 ? -1 : size - distance, lengthFrom(token & 15) + 4);
  }
}
