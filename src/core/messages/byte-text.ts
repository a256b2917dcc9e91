import { isUtf8 } from "node:buffer";

/** A byte that is not part of a UTF-8 character stands as this plus its value: half a surrogate pair, which no text holds. */
const STRAY_BYTE = 0xdc00;
const HALF_PAIR = /(\p{Surrogate})/u;

/** Bytes as text. Different bytes give different texts, and `bytesOfText` gives them back. JSON keeps such a text. */
export function textOfBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = "";
  for (let at = 0; at < bytes.length; ) {
    const first = bytes[at] as number;
    const character = bytes.subarray(at, at + (first < 0xc0 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4));
    const isWhole = isUtf8(character);
    text += isWhole ? character.toString() : String.fromCharCode(STRAY_BYTE + first);
    at += isWhole ? character.length : 1;
  }
  return text;
}

/** False when writing it as UTF-8 would change it. */
export function isUnicode(text: string): boolean {
  return text.isWellFormed();
}

/** Undefined for a text that `textOfBytes` never gives, since its bytes would be those of another. */
export function bytesOfText(text: string): Buffer | undefined {
  const parts = text
    .split(HALF_PAIR)
    .map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) & 0xff) : Buffer.from(part)));
  const bytes = Buffer.concat(parts);
  return textOfBytes(bytes) === text ? bytes : undefined;
}
