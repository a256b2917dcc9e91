import type { Message } from "../messages/message.ts";
import { decodeText } from "./charset.ts";
import type { Body } from "./codec.ts";

export class MessageBody implements Body {
  readonly message: Message;
  readonly bytes: Buffer;
  readonly #charset: string | undefined;
  #text: string | undefined;

  constructor(message: Message) {
    this.message = message;
    this.bytes = message.body;
    this.#charset = /charset="?([^\s";]+)/i.exec(message.properties.contentType ?? "")?.[1];
  }

  text(): string {
    this.#text ??= decodeText(this.bytes, this.#charset);
    return this.#text;
  }

  isPlainUtf8(): boolean {
    const [first = 0, second] = [this.bytes[0], this.bytes[1]];
    return (
      (this.#charset === undefined || /^utf-?8$/i.test(this.#charset)) && first > 0 && first < 0x80 && second !== 0
    );
  }
}
