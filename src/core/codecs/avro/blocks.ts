/// <reference path="./snappyjs.d.ts" />

import { crc32, inflateRawSync } from "node:zlib";
import { uncompress } from "snappyjs";
import { FaultError, messageOf } from "../../../base/fault.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import { currentBudget } from "../../json/budget.ts";
import { previewJson } from "../../json/stringify.ts";
import { Cursor } from "../binary/cursor.ts";
import { unzstd } from "./zstandard.ts";

/** Undefined when the result would have over `most` bytes. Throws an Error for bad data. */
type Expand = (block: Buffer, most: number) => Buffer | undefined;

const EXPANDERS = new Map<string, Expand>([
  ["deflate", inflate],
  ["snappy", unsnap],
  ["zstandard", unzstd],
]);

/** Gives what undoes a container file's codec for the block at an offset. Both throw a FaultError. */
export function blockExpander(codec: string, limits: Limits): (block: Buffer, at: number) => Buffer {
  if (codec === "null") return (block) => block;
  const expand = EXPANDERS.get(codec);
  if (!expand) {
    throw new FaultError("UNDECODABLE", `The Avro file is compressed with ${previewJson(codec)}, which is not read`, {
      expected: "null, deflate, snappy or zstandard",
      remedy: "Switch the producer to one of those codecs, and convert this file with avro-tools recodec.",
    });
  }
  const budget = currentBudget(limits);
  return (block, at) => {
    const most = Math.max(0, Math.min(limits.expandedBytes, budget.inflatableBytes, 2 ** 31));
    let bytes: Buffer | undefined;
    try {
      bytes = expand(block, most);
    } catch (thrown) {
      const message = `The ${codec} data at byte ${at} of the Avro file cannot be read: ${messageOf(thrown)}`;
      throw new FaultError("UNDECODABLE", message, { remedy: "The file is damaged. Have it sent again." });
    }
    budget.countInflated(bytes?.length ?? most);
    if (!bytes || bytes.length > most) throw limitExceeded("The decompressed size", "expandedBytes", limits);
    return bytes;
  };
}

/** Bytes may follow its end: Python's writers leave a part of zlib's checksum there. */
function inflate(block: Buffer, most: number): Buffer | undefined {
  try {
    return inflateRawSync(block, { maxOutputLength: Math.max(1, most) });
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw thrown;
  }
}

function unsnap(block: Buffer, most: number): Buffer | undefined {
  const packed = block.subarray(0, -4);
  const size = new Cursor(packed, 0, "Snappy", "").varint();
  // The longest copy makes 64 bytes of three.
  if (size > packed.length * 22) throw new Error("it is too short for the size that it states");
  if (size > most) return undefined;
  const bytes = uncompress(packed, size);
  if (crc32(bytes) !== block.readUInt32BE(packed.length)) throw new Error("its checksum is wrong");
  return bytes;
}
