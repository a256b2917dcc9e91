import { isUtf8 } from "node:buffer";
import { FaultError } from "../../base/fault.ts";
import { CHAR_BYTES, currentBudget, textBytes } from "../json/budget.ts";
import { decodeText, markedCharset } from "../messages/charset.ts";
import type { Message } from "../messages/message.ts";
import type { Body } from "./codec.ts";

const UTF8 = /^utf-?8$/i;

export class MessageBody implements Body {
  readonly message: Message;
  readonly bytes: Buffer;
  readonly #charset: string | undefined;
  /** The content encoding's, when the content type names one too. */
  readonly #rival: string | undefined;
  #text: string | undefined;
  #paid = 0;

  /** `encoded` is the charset in the content encoding, and `fallback` the one for bytes that are not UTF-8. */
  constructor(message: Message, bytes = message.body, encoded?: string, fallback?: string) {
    const { contentType } = message.properties;
    const typed = contentType?.includes("=") ? /charset="?([^\s";]+)/i.exec(contentType)?.[1] : undefined;
    this.message = message;
    this.bytes = bytes;
    this.#charset = typed ?? encoded ?? (fallback === undefined || isUtf8(bytes) ? undefined : fallback);
    this.#rival = typed && encoded && typed.toLowerCase() !== encoded ? encoded : undefined;
  }

  text(): string {
    if (this.#text !== undefined) return this.#text;
    const budget = currentBudget();
    const { length } = this.bytes;
    const text = budget.attempt(() => {
      budget.take(length * CHAR_BYTES);
      return this.#decode();
    });
    const isAscii = text.length === length && (this.#charset === undefined || UTF8.test(this.#charset));
    this.#paid = isAscii ? length * CHAR_BYTES : text.length * CHAR_BYTES * 2;
    budget.take(this.#paid - length * CHAR_BYTES);
    this.#text = text;
    return text;
  }

  /** For text that is not JSON, where a quote or a control character takes more room once it is. */
  payForEscapes(): void {
    currentBudget().take(textBytes(this.text()) - this.#paid);
  }

  /** The one that `text` reads by. Undefined for UTF-8 that nothing announces. */
  get charset(): string | undefined {
    return markedCharset(this.bytes) ?? this.#charset;
  }

  isPlainUtf8(): boolean {
    const [first = 0, second] = [this.bytes[0], this.bytes[1]];
    return (this.#charset === undefined || UTF8.test(this.#charset)) && first > 0 && first < 0x80 && second !== 0;
  }

  #decode(): string {
    const { bytes } = this;
    const isPlain = this.#charset === "utf-8" && markedCharset(bytes) === undefined;
    try {
      return decodeText(bytes, isPlain ? undefined : this.#charset);
    } catch (thrown) {
      if (this.#rival === undefined || !(thrown instanceof FaultError)) throw thrown;
      return decodeText(bytes, this.#rival);
    }
  }
}
