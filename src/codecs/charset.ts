import { isUtf8 } from "node:buffer";
import { FaultError } from "../fault.ts";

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
  if (charset === undefined && isUtf8(bytes)) return bytes.toString();
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(charset, { fatal: true });
  } catch {
    throw new FaultError("UNDECODABLE", `The charset ${JSON.stringify(charset)} is not supported`);
  }
  try {
    return decoder.decode(bytes);
  } catch {
    const format = BINARY_FORMATS.get(bytes.toString("hex", 0, 2));
    if (format)
      throw new FaultError("UNDECODABLE", `The bytes are ${format}, which is not read`, { remedy: "Send plain JSON." });
    throw new FaultError("UNDECODABLE", `The bytes are not valid ${decoder.encoding.toUpperCase()} text`, {
      remedy: "Use UTF-8, or name the charset in the content type, as in application/json; charset=windows-1252.",
    });
  }
}

function markedCharset(bytes: Buffer): string | undefined {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return undefined;
}
