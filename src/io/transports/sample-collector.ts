import type { Message } from "../../core/messages/message.ts";
import type { SampleRequest } from "./transport.ts";

/** Keeps messages until a request's limits are reached. */
export class SampleCollector {
  readonly messages: Message[] = [];
  readonly #maxMessages: number;
  #bytesLeft: number;

  constructor({ maxMessages, maxBytes }: Pick<SampleRequest, "maxMessages" | "maxBytes">) {
    this.#maxMessages = maxMessages;
    this.#bytesLeft = maxBytes;
  }

  get isFull(): boolean {
    return this.messages.length >= this.#maxMessages || this.#bytesLeft <= 0;
  }

  add(message: Message): void {
    if (this.isFull) return;
    this.messages.push(message);
    this.#bytesLeft -= message.body.length;
  }
}
