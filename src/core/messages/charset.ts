import { isUtf8 } from "node:buffer";
import { FaultError } from "../../base/fault.ts";

/** By their first two bytes, so that the error does not blame the charset. */
const BINARY_FORMATS: ReadonlyMap<string, string> = new Map([
  ["1f8b", "gzip data"],
  ["789c", "deflate data"],
  ["504b", "a zip archive"],
  ["aced", "a Java serialization stream"],
]);

/**
 * Decodes text. A byte-order mark wins, then the zero bytes of unmarked UTF-16, then `declared`, then UTF-8.
 * Bytes that do not fit are a FaultError, never replacement characters.
 */
export function decodeText(bytes: Buffer, declared?: string): string {
  const charset = markedCharset(bytes) ?? declared;
  if (charset === undefined) {
    const text = bytes.toString();
    if (!text.includes("\ufffd") || isUtf8(bytes)) return text;
  }
  if (charset === "utf-32le" || charset === "utf-32be") return decodeUtf32(bytes, charset);
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(charset, { fatal: true });
  } catch {
    throw new FaultError("UNDECODABLE", `The charset ${JSON.stringify(charset)} is not supported`, {
      remedy: "Have the producer send UTF-8, or name the charset as IANA does, such as windows-1252.",
    });
  }
  try {
    // Some releases of Node read windows-1252 as Latin-1, and so lose the euro sign, except when streaming.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const format = BINARY_FORMATS.get(bytes.toString("hex", 0, 2));
    if (format)
      throw new FaultError("UNDECODABLE", `The bytes are ${format}, where text is expected`, {
        remedy:
          "Have the producer send the text itself, with no further packing, and name any compression in the content encoding.",
      });
    throw new FaultError("UNDECODABLE", `The bytes are not valid ${decoder.encoding.toUpperCase()} text`, {
      remedy:
        "Use UTF-8, or name the charset: in the content type (text/csv; charset=windows-1252) or with the charset setting.",
    });
  }
}

export function markedCharset(bytes: Buffer): string | undefined {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (bytes.length >= 4 && bytes.length % 4 === 0) {
    if (bytes.readUInt32LE(0) === 0xfeff) return "utf-32le";
    if (bytes.readUInt32BE(0) === 0xfeff) return "utf-32be";
  }
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return undefined;
}

function decodeUtf32(bytes: Buffer, charset: "utf-32le" | "utf-32be"): string {
  // Adding to a string would take 32 bytes of heap for each character.
  const units = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const isWhole = at + 4 <= bytes.length;
    const point = !isWhole ? Infinity : charset === "utf-32le" ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (point > 0x10ffff)
      throw new FaultError("UNDECODABLE", `The bytes are not valid ${charset.toUpperCase()} text`, {
        remedy:
          "Check that the body is whole and that its charset and byte order are named rightly, or have the producer send UTF-8.",
      });
    if (at > 0 || point !== 0xfeff) length += units.write(String.fromCodePoint(point), length, "utf16le");
  }
  return units.toString("utf16le", 0, length);
}

export function isCharset(name: string): boolean {
  try {
    return Boolean(new TextDecoder(name));
  } catch {
    return false;
  }
}
