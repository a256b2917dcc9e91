import { isUtf8 } from "node:buffer";
import type { SensitivePaths } from "./sensitive-paths.ts";

const SHORTEST_BASE64 = 12;
const BASE64 = /^[\w+/\r\n-]+={0,2}$/;
/** Most ids, which are not worth decoding. */
const HEX = /^[\da-f-]+$/;
/** How gzip, zlib, zip and Java serialization start, in base64. */
const PACKED = /^(?:H4sI|e[JN][w-z0-9qr]|UEsDB|rO0AB)/;
const MOST_LAYERS = 3;

/** The text that a string holds in base64. Undefined for anything else. */
export function base64Text(text: string): string | undefined {
  if (text.length < SHORTEST_BASE64 || HEX.test(text) || !BASE64.test(text)) return undefined;
  const start = Buffer.from(text.slice(0, 32), "base64").toString();
  // Bytes that are no text give many of these. A cut character or the mark of UTF-16 gives few.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they tell binary from text
  if ((start.match(/[\x01-\x08\x0e-\x1f\ufffd]/g)?.length ?? 0) > 2) return undefined;
  return Buffer.from(text, "base64").toString();
}

/** The strings within the bytes that a text holds in base64, such as a serialized message. */
export function base64Strings(text: string): string | undefined {
  const isBase64 = text.length >= 8 && text.length % 4 === 0 && !HEX.test(text) && BASE64.test(text);
  return isBase64 ? Buffer.from(text, "base64").toString() : undefined;
}

/** A value and, as it may be bytes in base64, the text that those are or have within them. */
export function readingsOf(value: string): string[] {
  if (value.length % 4 !== 0 || !BASE64.test(value)) return [value];
  const bytes = Buffer.from(value, "base64");
  const text = bytes.toString();
  return [value, ...(isUtf8(bytes) ? [text] : []), ...(text.match(/[^\p{Cc}\ufffd]{6,}/gu) ?? [])];
}

/** With XML's references to characters resolved. */
export function withoutCharacterReferences(text: string): string {
  return text.replace(
    /&(?:#x([\da-f]{1,6})|#(\d{1,7})|amp|lt|gt|quot|apos);/gi,
    (_all, hex?: string, decimal?: string) => {
      const code = hex ? Number.parseInt(hex, 16) : Number(decimal ?? 0x20);
      return code <= 0x10ffff ? String.fromCodePoint(code) : " ";
    },
  );
}

/**
 * For a string that is a document of its own with a marked field in it, such as JSON or base64 of a CSV row:
 * that document, or an empty text when it is packed and may hold anything. Undefined for other strings.
 */
export function documentIn(text: string, paths: SensitivePaths, layer = 0): string | undefined {
  if (text.length < 5) return undefined;
  if (/[:=>\n%]/.test(text) && paths.isNamedIn(text, "label")) return text;
  if (text.length >= 24 && PACKED.test(text) && BASE64.test(text)) return "";
  const decoded = layer < MOST_LAYERS ? base64Text(text) : undefined;
  return decoded === undefined ? undefined : documentIn(decoded, paths, layer + 1);
}

/** Whether a text that cannot be parsed seems to have a document in base64. */
export function mayHoldBase64(text: string): boolean {
  return /[bB]ase64|(?<![\w+/])(?:eyJ|ewo|ew0|W3s|H4sI|eJ[w-z]|UEsDB|rO0AB)[\w+/\\-]{9}/.test(text);
}
