import { isCharset } from "../messages/charset.ts";
import { headerText, type Message } from "../messages/message.ts";
import { hasBrotliExtension } from "./hints.ts";

export type Compression = "gzip" | "deflate" | "zip" | "brotli" | "bzip2" | "xz" | "zstd" | "snappy" | "lz4";

/** Producers put a charset, a compression, both or neither into a content encoding. */
export interface ContentEncoding {
  /** In the order in which they were applied. */
  readonly compressions: readonly Compression[];
  readonly charset: string | undefined;
}

const COMPRESSIONS = new Map<string, Compression>([
  ...(["gzip", "deflate", "zip", "brotli", "bzip2", "xz", "zstd", "snappy", "lz4"] as const).map(
    (name): [string, Compression] => [name, name],
  ),
  ["zlib", "deflate"],
  ["br", "brotli"],
  ["bz2", "bzip2"],
  ["lzma", "xz"],
]);

/** Celery's, Rebus's, and the one that Symfony and HTTP bridges set. */
export const ENCODING_HEADERS = ["compression", "rbs2-content-encoding", "Content-Encoding", "content-encoding"];

const NONE: ContentEncoding = { compressions: [], charset: undefined };
const MOST_REMEMBERED = 256;
const parsed = new Map<string, ContentEncoding>();

/** What the property says or, when it names no compression, a header or the file's extension. */
export function contentEncodingOf({ properties, headers }: Message, looksPlain: boolean): ContentEncoding {
  const own = parseContentEncoding(properties.contentEncoding);
  if (looksPlain || own.compressions.length > 0) return own;
  for (const name of hasEncodingHeader(headers) ? ENCODING_HEADERS : []) {
    const { compressions, charset } = parseContentEncoding(headerText(headers, name));
    if (compressions.length > 0) return { compressions, charset: own.charset ?? charset };
  }
  return hasBrotliExtension(properties.fileName) ? { compressions: ["brotli"], charset: own.charset } : own;
}

/** Looking up four absent names takes longer than reading the few that a message has. */
function hasEncodingHeader(headers: Message["headers"]): boolean {
  for (const name in headers) if (ENCODING_HEADERS.includes(name)) return true;
  return false;
}

export function parseContentEncoding(text: string | undefined): ContentEncoding {
  if (!text || text.length > 255) return NONE;
  let encoding = parsed.get(text);
  if (!encoding) {
    const tokens = text.toLowerCase().split(/[\s:,;]+/);
    encoding = {
      compressions: tokens.flatMap((token) => COMPRESSIONS.get(token.replace(/^(?:application\/)?(?:x-)?/, "")) ?? []),
      // ASCII is part of UTF-8, which is the better reading of a body that is wrongly labelled so.
      charset: tokens.find((token) => !token.endsWith("ascii") && isCharset(token)),
    };
    if (parsed.size < MOST_REMEMBERED) parsed.set(text, encoding);
  }
  return encoding;
}
