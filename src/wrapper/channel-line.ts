import type { WrappedChannel, WrappedMessage } from "./wrapper.ts";

const lines = new WeakMap<object, ChannelLine>();

/**
 * Keeps a channel's messages in the order of their delivery tags, for all of its wrapped consumers, so that an
 * acknowledgement with `allUpTo` covers only messages that a callback has seen.
 */
export class ChannelLine {
  readonly #channel: WrappedChannel<WrappedMessage>;
  /** Neither stored nor handed on, since their wrapper was closed. */
  readonly #left: WrappedMessage[] = [];
  #last: Promise<unknown> = Promise.resolve();

  private constructor(channel: WrappedChannel<WrappedMessage>) {
    this.#channel = channel;
  }

  static of(channel: WrappedChannel<WrappedMessage>): ChannelLine {
    const line = lines.get(channel) ?? new ChannelLine(channel);
    lines.set(channel, line);
    return line;
  }

  /** Settles as `converting` does, but after every earlier message. Call it in the order of delivery. */
  inTurn<Result>(message: WrappedMessage, converting: Promise<Result>): Promise<Result> {
    const turn = Promise.allSettled([this.#last, converting]).then(async () => {
      try {
        const result = await converting;
        // Not at once, or the closed wrapper would get them again and again.
        for (const each of this.#left.splice(0)) this.#channel.nack(each, false, true);
        return result;
      } catch (error) {
        this.#left.push(message);
        throw error;
      }
    });
    this.#last = turn;
    return turn;
  }
}
