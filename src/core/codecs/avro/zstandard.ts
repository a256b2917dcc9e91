// fzstd allocates whatever window a frame asks for, and checks neither its size nor its checksum. So frames are read here.

import { Decompress } from "fzstd";
import { currentBudget } from "../../json/budget.ts";
import { Cursor } from "../binary/cursor.ts";

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const LARGEST_BLOCK = 128 * 1024;
/** fzstd misreads a longer distance. */
const LARGEST_WINDOW = 2 ** 25;
/** fzstd moves its whole window after each block. Moving this many bytes costs about as much as making one. */
const MOVES_PER_BYTE = 256;

interface Frame {
  blocks: Buffer;
  blockCount: number;
  /** As far back as it can refer. */
  window: number;
  size: number | undefined;
  checksum: number | undefined;
}

/** Undefined when the result would have over `most` bytes. Throws an Error for bad data. */
export function unzstd(packed: Buffer, most: number): Buffer | undefined {
  const cursor = new Cursor(packed, 0, "Zstandard", "");
  const parts: Buffer[] = [];
  let left = most;
  while (cursor.at < cursor.end) {
    const frame = readFrame(cursor);
    const work = Math.ceil((frame.blockCount * frame.window) / MOVES_PER_BYTE);
    const part = work > left ? undefined : expand(frame, left);
    if (!part) return undefined;
    if (part.length !== (frame.size ?? part.length)) throw new Error("it does not have the size that it states");
    if (frame.checksum !== undefined && frame.checksum !== checksumOf(part)) throw new Error("its checksum is wrong");
    currentBudget().countInflated(Math.max(0, work - part.length));
    left -= Math.max(work, part.length);
    parts.push(part);
  }
  return Buffer.concat(parts);
}

function readFrame(cursor: Cursor): Frame {
  const { bytes } = cursor;
  const unsigned = (length: number): number =>
    bytes.subarray(cursor.take(length), cursor.at).reduceRight((value, byte) => value * 256 + byte, 0);
  if (MAGIC.some((byte) => cursor.byte() !== byte)) throw new Error("a frame does not start as one");
  const flags = cursor.byte();
  const descriptor = flags & 0x20 ? undefined : cursor.byte();
  if (flags & 0x08 || unsigned([0, 1, 2, 4][flags & 3] as number) !== 0) throw new Error("it needs a dictionary");
  const sizeBytes = [descriptor === undefined ? 1 : 0, 2, 4, 8][flags >> 6] as number;
  const size = sizeBytes === 0 ? undefined : unsigned(sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  const start = cursor.at;
  let [blockCount, mostSize] = [0, 0];
  for (let isLast = false; !isLast; blockCount++) {
    const header = unsigned(3);
    const [kind, length] = [(header >> 1) & 3, header >> 3];
    if (length > LARGEST_BLOCK) throw new Error("a block is too long");
    cursor.take(kind === 1 ? 1 : length);
    mostSize += kind === 2 ? LARGEST_BLOCK : length;
    isLast = (header & 1) === 1;
  }
  const blocks = bytes.subarray(start, cursor.at);
  const stated =
    descriptor === undefined ? (size as number) : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  const window = 2 ** Math.ceil(Math.log2(Math.max(1024, Math.min(stated, mostSize))));
  if (window > LARGEST_WINDOW) throw new Error("its window is over 32 MiB");
  return { blocks, blockCount, window, size, checksum: flags & 0x04 ? unsigned(4) : undefined };
}

function expand({ blocks, window }: Frame, most: number): Buffer | undefined {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const stream = new Decompress((chunk) => {
    size += chunk.length;
    if (size > most) throw new RangeError("too large");
    chunks.push(chunk);
  });
  try {
    stream.push(Buffer.concat([Buffer.from([...MAGIC, 0, (Math.log2(window) - 10) << 3]), blocks]), true);
  } catch (thrown) {
    if (size > most) return undefined;
    throw thrown;
  }
  return Buffer.concat(chunks);
}

const [P1, P2, P3] = [0x9e3779b185ebca87n, 0xc2b2ae3d27d4eb4fn, 0x165667b19e3779f9n];
const [P4, P5] = [0x85ebca77c2b2ae63n, 0x27d4eb2f165667c5n];

/** The low half of XXH64. */
function checksumOf(bytes: Buffer): number {
  const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
  const rotate = (value: bigint, bits: bigint): bigint => wrap((value << bits) | (wrap(value) >> (64n - bits)));
  const round = (sum: bigint, lane: bigint): bigint => wrap(rotate(sum + lane * P2, 31n) * P1);
  let at = 0;
  let hash = P5;
  if (bytes.length >= 32) {
    let sums = [P1 + P2, P2, 0n, -P1];
    for (; at + 32 <= bytes.length; at += 32)
      sums = sums.map((sum, lane) => round(sum, bytes.readBigUInt64LE(at + lane * 8)));
    hash = sums.reduce((total, sum, lane) => total + rotate(sum, [1n, 7n, 12n, 18n][lane] as bigint), 0n);
    for (const sum of sums) hash = wrap((hash ^ round(0n, sum)) * P1 + P4);
  }
  hash += BigInt(bytes.length);
  for (; at + 8 <= bytes.length; at += 8) hash = rotate(hash ^ round(0n, bytes.readBigUInt64LE(at)), 27n) * P1 + P4;
  for (; at + 4 <= bytes.length; at += 4) hash = rotate(hash ^ (BigInt(bytes.readUInt32LE(at)) * P1), 23n) * P2 + P3;
  for (const byte of bytes.subarray(at)) hash = rotate(hash ^ (BigInt(byte) * P5), 11n) * P1;
  hash = wrap(hash);
  hash = wrap((hash ^ (hash >> 33n)) * P2);
  hash = wrap((hash ^ (hash >> 29n)) * P3);
  return Number((hash ^ (hash >> 32n)) & 0xffffffffn);
}
