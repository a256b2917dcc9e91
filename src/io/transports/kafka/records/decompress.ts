/// <reference path="../../../../core/codecs/avro/snappyjs.d.ts" />

import { gunzipSync } from "node:zlib";
import { uncompress } from "snappyjs";
import { unzstd } from "../../../../core/codecs/avro/zstandard.ts";
import { lz4Blocks } from "./lz4.ts";
import { Reader } from "./wire.ts";

const MOST_BYTES = 2 ** 29;
const XERIAL_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");

/** The records of a batch, by the number of its compression. Throws an Error for bad data. */
export function decompress(compression: number, packed: Buffer): Buffer {
  if (compression === 0) return packed;
  if (compression === 1) return gunzipSync(packed, { maxOutputLength: MOST_BYTES });
  if (compression === 2) return joined(snappyBlocks(packed));
  if (compression === 3) return joined(lz4Blocks(packed));
  if (compression === 4) return unzstd(packed, MOST_BYTES) ?? tooLarge();
  throw new Error(`its compression has the unknown number ${compression}`);
}

/** Java frames its blocks as Xerial's library does, and librdkafka sends one bare block. */
function* snappyBlocks(packed: Buffer): Generator<Buffer> {
  const isFrameAt = (at: number): boolean => XERIAL_MAGIC.equals(packed.subarray(at, at + XERIAL_MAGIC.length));
  if (!isFrameAt(0)) return yield uncompress(packed, MOST_BYTES);
  for (const reader = new Reader(packed); reader.at < packed.length; ) {
    if (isFrameAt(reader.at)) reader.skip(16);
    else yield uncompress(reader.slice(reader.int32()) as Buffer, MOST_BYTES);
  }
}

function joined(blocks: Iterable<Buffer>): Buffer {
  const parts: Buffer[] = [];
  let size = 0;
  for (const block of blocks) {
    size += block.length;
    if (size > MOST_BYTES) tooLarge();
    parts.push(block);
  }
  return Buffer.concat(parts);
}

function tooLarge(): never {
  throw new Error(`it expands to over ${MOST_BYTES} bytes`);
}
