import { isAscii, isUtf8 } from "node:buffer";
import { FaultError } from "../../../base/fault.ts";
import { CHAR_BYTES, currentBudget } from "../../json/budget.ts";
import { decodeText, markedCharset } from "../../messages/charset.ts";
import { MessageBody } from "../body.ts";
import type { Body, DecodeContext } from "../codec.ts";

const WIDE = /^(?:utf-?(?:16|32)|ucs-?[24]|unicode)/i;
const UTF8 = /^utf-?8$/i;
/** TextDecoder takes these for windows-1252. */
const LATIN1 = /^(?:iso[-_]?8859[-_]1|latin-?1)$/i;

/** The charset that the body's mark or metadata gives, or else the `charset` setting. */
export function charsetOf(body: Body): string | undefined {
  return body instanceof MessageBody ? body.charset : undefined;
}

/** Whether the charset writes ASCII as it is, and is not UTF-8. */
export function isLegacy(charset: string | undefined): charset is string {
  return charset !== undefined && !WIDE.test(charset) && !UTF8.test(charset);
}

/** A byte-order mark counts first, then the metadata, then the declaration. Throws a FaultError. */
export function textOf(body: Body, { options }: DecodeContext): string {
  const { bytes } = body;
  if (markedCharset(bytes)) return body.text();
  currentBudget().take(bytes.length * CHAR_BYTES);
  const charset = chosenCharset(bytes, charsetOf(body), options?.charset);
  return charset && LATIN1.test(charset) ? bytes.toString("latin1") : decodeText(bytes, charset);
}

// .NET declares utf-16 in whatever it writes to a string, and the string is then sent as UTF-8. These bytes have no
// mark and no zeros, so a wide charset is always wrong.
function chosenCharset(bytes: Buffer, announced: string | undefined, setting: string | undefined): string | undefined {
  const declared = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)/.exec(bytes.toString("latin1", 0, 200))?.[1];
  if (isLegacy(announced) && (announced !== setting || !isLegacy(declared))) return announced;
  if (!isLegacy(declared)) return undefined;
  if (isAscii(bytes) || !isUtf8(bytes)) return declared;
  const decided = announced ?? setting;
  if (decided !== undefined) return isLegacy(decided) ? declared : undefined;
  throw new FaultError("UNDECODABLE", `The XML declares the encoding ${declared}, but its bytes also read as UTF-8`, {
    expected: "bytes with one reading",
    remedy: `Say which is right, utf-8 or ${declared}: in the content type (application/xml; charset=utf-8) or with the charset setting.`,
  });
}
