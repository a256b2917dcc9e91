import { DEFAULT_LIMITS } from "../../base/limits.ts";
import type { Body, Codec, Payload } from "../codecs/codec.ts";
import { xmlCodec } from "../codecs/on-demand.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import type { TypeVersion } from "../registry/registry.ts";
import type { Identified } from "./identify.ts";

export type Content = Pick<Payload, "data" | "readAs" | "marks">;

/** What reading saw of one item on its way, so that nobody decodes it again. A migration may change this data. */
export interface DecodeTrace {
  /** Absent when no codec was shown the item's own bytes. */
  body?: Body;
  /** Set when the body has headers in front of `sent`. */
  hasEmbeddedHeaders?: boolean;
  /** Before any envelope is opened. Absent when the body cannot be decoded. */
  sent?: Content;
  /** Set for a body with layers: its data, with what strings hold in their place. */
  expanded?: JsonValue;
  /** Out of its envelope, if it has one. Absent when that cannot be opened. */
  opened?: Content;
  /** Set once its type is known, even if it is then found invalid. */
  identified?: Identified;
  /** The bytes that its envelope held, when they were decoded. */
  enclosed?: { body: Body | undefined; content: Content };
  /** The data that schemas were asked about, in that order. */
  matches: JsonValue[];
  /** The version that the last of `matches` was read as, in a format whose reading depends on it. */
  readAt?: TypeVersion;
}

/** Whether `sent.data` is nothing, or only text, until a schema has read the body: Protobuf, Avro and XML. */
export function needsSchema({ sent, body }: DecodeTrace): boolean {
  return (
    sent?.readAs !== undefined &&
    (sent.data === null || (body !== undefined && xmlCodec.recognises(body, { limits: DEFAULT_LIMITS })))
  );
}

/** Keeps what decoding would throw away, for the time of one read. As the first codec it sees every body, and takes none. */
export class DecodeRecorder implements Codec {
  readonly name = "recorder";
  readonly mediaTypes = [];
  readonly bodies = new Map<Message, Body>();
  #last: { bytes: Buffer; contentType: string | undefined; payload?: Payload; thrown?: unknown } | undefined;

  recognises(body: Body): boolean {
    this.bodies.set(body.message, body);
    return false;
  }

  decode(): Payload[] {
    return [];
  }

  /** An envelope may be opened several times, and what it holds is decoded the first time. */
  once(bytes: Buffer, contentType: string | undefined, decode: () => Payload): Payload {
    if (!this.#last?.bytes.equals(bytes) || this.#last.contentType !== contentType) {
      try {
        this.#last = { bytes, contentType, payload: decode() };
      } catch (thrown) {
        this.#last = { bytes, contentType, thrown };
      }
    }
    if (this.#last.payload) return this.#last.payload;
    throw this.#last.thrown;
  }

  get enclosed(): DecodeTrace["enclosed"] {
    const content = this.#last?.payload;
    return content && { body: this.bodies.get(content.message), content };
  }

  /** Before the next item, which must not share its data with this one. */
  forgetEnvelope(): void {
    this.#last = undefined;
  }
}
