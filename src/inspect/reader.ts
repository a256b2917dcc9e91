import type { Codec } from "../codecs/codec.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import { decode } from "../pipeline/decode.ts";
import { Pipeline } from "../pipeline/pipeline.ts";
import type { ReadingOptions } from "../pipeline/reading-options.ts";
import type { Registry } from "../registry/registry.ts";

export class Reader extends Pipeline {
  /** The body as sent, before any envelope is opened. Empty when it cannot be read. */
  readonly peek: (message: Message) => JsonValue[];

  constructor(registry: Registry, options: ReadingOptions, codecs: readonly Codec[]) {
    super(registry, options, codecs);
    this.peek = (message) => {
      try {
        return decode(message, this.codecs, { registry, limits: options.limits, options: options as never }).map(
          ({ data }) => data,
        );
      } catch {
        return [];
      }
    };
  }
}
