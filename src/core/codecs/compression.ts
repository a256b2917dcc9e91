import {
  brotliCompressSync,
  brotliDecompressSync,
  constants,
  deflateRawSync,
  deflateSync,
  gunzipSync,
  gzipSync,
  inflateRawSync,
  inflateSync,
} from "node:zlib";
import { FaultError, messageOf } from "../../base/fault.ts";
import { type Limits, limitExceeded } from "../../base/limits.ts";
import { currentBudget } from "../json/budget.ts";
import type { Compression } from "./content-encoding.ts";
import { isJavaStream } from "./java/codec.ts";
import { onlyZipEntry, zipArchive } from "./zip.ts";

const MOST_LAYERS = 4;

const SIGNATURES: readonly [hex: string, Compression][] = [
  ["1f8b", "gzip"],
  ["504b0304", "zip"],
  ["504b0506", "zip"],
  ["fd377a585a00", "xz"],
  ["28b52ffd", "zstd"],
  ["04224d18", "lz4"],
  ["ff060000734e", "snappy"],
  ["82534e415050", "snappy"],
];

const COMPRESSORS = {
  gzip: gzipSync,
  deflate: deflateSync,
  "raw-deflate": deflateRawSync,
  // The default quality is a hundred times slower.
  brotli: (bytes: Buffer): Buffer => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } }),
  zip: zipArchive,
};

export type Layer = keyof typeof COMPRESSORS;

type Inflate = (bytes: Buffer, options: { maxOutputLength: number; info: true }) => unknown;

interface Room {
  limits: Limits;
  /** What the message's other bodies have left of `limits.expandedBytes`. */
  most: number;
  count(bytes: number): void;
}

/**
 * The bytes under every layer of compression. Their own signature counts for more than what is `declared`.
 * Each layer that comes off is added to `layers`, outermost first. What `mayBeBinary` can have a signature by chance.
 */
export function decompress(
  body: Buffer,
  declared: readonly Compression[],
  limits: Limits,
  mayBeBinary = false,
  layers?: Layer[],
): Buffer {
  if (declared.length === 0 && (mayBeBinary ? !hasCommonSignature(body) : body[0] === 0x7b || body[0] === 0x5b))
    return body;
  const budget = currentBudget(limits);
  const most = Math.min(limits.expandedBytes, budget.inflatableBytes, 2 ** 32 - 1);
  let bytes = body;
  let counted = 0;
  // Of several layers, the largest counts. So does one that proves too large.
  const count = (size: number): void => {
    budget.countInflated(Math.max(0, size - counted));
    counted = Math.max(counted, size);
  };
  for (let layer = 1; ; layer++) {
    const named = declared[declared.length - layer];
    const marked = signatureOf(bytes);
    const format =
      marked ?? (named === "gzip" || named === "zip" ? undefined : named) ?? (hasZlibHeader(bytes) && "deflate");
    let undone: Buffer | undefined;
    try {
      if (format) undone = undo(bytes, format, { limits, most, count }, marked === undefined && named === undefined);
    } catch (thrown) {
      if (!mayBeBinary || format === named || (thrown as FaultError).fault?.code !== "UNDECODABLE") throw thrown;
    }
    if (!undone) return bytes;
    if (layer > MOST_LAYERS)
      throw new FaultError("UNDECODABLE", `The body is compressed over ${MOST_LAYERS} times`, {
        remedy: "Have the producer compress it once.",
      });
    layers?.push(format === "deflate" && !hasZlibHeader(bytes) ? "raw-deflate" : (format as Layer));
    bytes = undone;
  }
}

/** Puts back the layers that `decompress` took off. */
export function compress(bytes: Buffer, layers: readonly Layer[]): Buffer {
  return layers.reduceRight((inner, layer) => COMPRESSORS[layer](inner), bytes);
}

/** Undefined when the bytes turn out not to be compressed. */
function undo(bytes: Buffer, format: Compression, { limits, most, count }: Room, isGuess: boolean): Buffer | undefined {
  const inflate = (method: Inflate, input: Buffer): Buffer => {
    const output = method(input, { maxOutputLength: Math.max(1, most), info: true });
    const { buffer, engine } = output as { buffer: Buffer; engine: { bytesWritten: number } };
    count(buffer.length);
    if (input.subarray(engine.bytesWritten).some(Boolean)) throw new Error("other bytes follow its end");
    return buffer;
  };
  try {
    if (format === "gzip") return inflate(gunzipSync, bytes);
    if (format === "deflate") return inflate(hasZlibHeader(bytes) ? inflateSync : inflateRawSync, bytes);
    if (format === "brotli") return inflate(brotliDecompressSync, bytes);
    if (format === "zip") return onlyZipEntry(bytes, (deflated) => inflate(inflateRawSync, deflated));
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") {
      count(most);
      throw limitExceeded("The decompressed size", "expandedBytes", limits);
    }
    // Of the zlib headers, only "x^" can also start a text.
    if (looksUncompressed(bytes) || (isGuess && bytes[1] === 0x5e)) return undefined;
    throw new FaultError("UNDECODABLE", `The ${format} data cannot be read: ${messageOf(thrown)}`, {
      expected: format,
      remedy: "Check that the body is whole, and that its content encoding names the compression that was used.",
    });
  }
  if (looksUncompressed(bytes)) return undefined;
  throw new FaultError("UNDECODABLE", `The body is compressed with ${format}, which is not read`, {
    found: format,
    expected: "gzip, deflate, zip or brotli",
    remedy: 'Switch the producer to one of those; in Celery, task_compression = "gzip".',
  });
}

function signatureOf(bytes: Buffer): Compression | undefined {
  const start = bytes.toString("hex", 0, 10);
  return /^425a683\d314159265359/.test(start) ? "bzip2" : SIGNATURES.find(([hex]) => start.startsWith(hex))?.[1];
}

/** Of gzip, zip or zlib with its usual window. */
function hasCommonSignature(bytes: Buffer): boolean {
  const first = bytes[0];
  return (
    (first === 0x1f && bytes[1] === 0x8b) ||
    (first === 0x50 && bytes[1] === 0x4b) ||
    (first === 0x78 && hasZlibHeader(bytes))
  );
}

function hasZlibHeader(bytes: Buffer): boolean {
  const [first = 0, second = 0] = bytes;
  const isUsual = first === 0x78 || ((first & 0x8f) === 0x08 && second >= 0x80 && second < 0xc0);
  return isUsual && (second & 0x20) === 0 && (first * 256 + second) % 31 === 0;
}

function looksUncompressed(bytes: Buffer): boolean {
  const isText = (byte: number): boolean => (byte >= 0x20 && byte < 0x7f) || (byte >= 0x09 && byte <= 0x0d);
  return isJavaStream(bytes) || bytes.toString("latin1", 0, 2) === '{"' || bytes.subarray(0, 12).every(isText);
}
