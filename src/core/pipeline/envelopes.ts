import { FaultError } from "../../base/fault.ts";
import { limitExceeded } from "../../base/limits.ts";
import { didYouMean } from "../../base/suggest.ts";
import type { Payload } from "../codecs/codec.ts";
import { BUILT_IN_CONVENTIONS } from "../conventions/built-in.ts";
import type { ConventionContext, Envelope, ProducerConvention } from "../conventions/convention.ts";
import { ENVELOPE_LAYERS, NOTATION_LAYERS } from "../conventions/layers/built-in.ts";
import { equalJson } from "../json/value.ts";
import { type Message, VERSION_HEADER } from "../messages/message.ts";

/** The value of `tag.producer` that turns them all off. */
const NONE = "none";
const NO_ENVELOPES: readonly Envelope[] = [];

/** The producer conventions of one source, in order of precedence. */
export class Envelopes {
  /** What is wrong with `tag.producer`. */
  readonly problems: string[] = [];
  readonly isPinned: boolean;
  readonly isOff: boolean;
  readonly names: readonly string[];
  /** The pinned conventions that `Layers` reads. */
  readonly pinnedLayers: readonly string[];
  readonly #conventions: readonly ProducerConvention[];
  readonly context: ConventionContext;
  readonly #byHeader = new Map<string, ProducerConvention>();

  constructor(
    own: readonly ProducerConvention[],
    pinned: readonly string[] | undefined,
    context: Omit<ConventionContext, "isPinned">,
  ) {
    const all = [...own, ...BUILT_IN_CONVENTIONS];
    const plain = all.map(({ name }) => name);
    const layers = [...ENVELOPE_LAYERS, ...NOTATION_LAYERS].flatMap(({ name }) => (plain.includes(name) ? [] : name));
    const known = [...plain, ...layers, NONE];
    for (const name of pinned?.filter((each) => !known.includes(each)) ?? [])
      this.problems.push(`"${name}" is not one of ${known.join(", ")}.${didYouMean(name, known)}`);
    this.#conventions =
      pinned?.flatMap((name) => all.find((each) => each.name === name) ?? []) ??
      all.filter(({ onlyWhenPinned }) => !onlyWhenPinned);
    this.pinnedLayers = pinned?.filter((name) => layers.includes(name)) ?? [];
    this.names = [...this.#conventions.map(({ name }) => name), ...this.pinnedLayers];
    this.isOff = this.names.length === 0;
    this.isPinned = pinned !== undefined && !this.isOff;
    this.context = { ...context, isPinned: this.isPinned };
    for (const convention of this.#conventions.toReversed())
      for (const header of convention.markingHeaders ?? []) this.#byHeader.set(header, convention);
  }

  /** What every producer that recognises the message says of it. Throws a FaultError. */
  read(payload: Payload): Envelope[] {
    const envelopes: Envelope[] = [];
    for (const convention of this.#conventions) {
      const envelope = convention.read(payload, this.context);
      // An object in a format with types of its own is no JSON envelope, however its fields are named.
      if (envelope && !(envelope.open && payload.readAs)) envelopes.push(envelope);
    }
    return envelopes;
  }

  /** Looks at header names alone until one marks a producer, so that a plain message pays next to nothing. */
  readHeaders(payload: Payload): readonly Envelope[] {
    for (const header in payload.message.headers) {
      if (header === VERSION_HEADER) continue;
      const envelope = this.#byHeader.get(header)?.read(payload, this.context);
      if (envelope && !envelope.open) return [envelope];
    }
    return NO_ENVELOPES;
  }

  /** The items, when the message is a batch. Throws a FaultError. */
  split(payload: Payload): Message[] | undefined {
    const { limits } = this.context;
    for (const convention of this.#conventions) {
      const items = convention.split?.(payload, this.context);
      if (items && items.length > limits.batchItems)
        throw limitExceeded(`The batch of ${items.length} items`, "batchItems", limits);
      if (items?.length === 0 && !equalJson(payload.data, [])) {
        throw new FaultError("UNDECODABLE", `The convention ${convention.name} split the body into no messages`, {
          remedy: "Have its split return undefined for a body that is no batch.",
        });
      }
      if (items) return items.map((item) => asItemOf(payload.message, item));
    }
    return undefined;
  }
}

/** Items that shared their batch's job id would be dropped as its twins. */
function asItemOf({ source }: Message, item: Message): Message {
  const { jobIdentity: _identity, ...properties } = item.properties;
  return { ...item, properties, source };
}

/** The producer whose notation the payload is in. One that was seen in the body says nothing of what an envelope held. */
export function notationOwner(chosen: Envelope | undefined, all: readonly Envelope[]): Envelope | undefined {
  if (chosen?.plain) return chosen;
  return chosen?.open ? undefined : all.find((each) => each.plain && !each.open);
}

/** The payload out of `chosen`'s envelope, in plain JSON. Throws a FaultError. */
export function opened(
  payload: Payload,
  chosen: Envelope | undefined,
  all: readonly Envelope[],
  content = chosen?.open?.(),
): Payload {
  const inner = content ? { message: payload.message, data: content.data, readAs: content.readAs } : payload;
  const plain = notationOwner(chosen, all)?.plain;
  const data = plain && !inner.readAs ? plain(inner.data) : inner.data;
  return data === inner.data ? inner : { message: payload.message, data };
}
