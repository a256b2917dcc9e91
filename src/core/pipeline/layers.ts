import { FaultError } from "../../base/fault.ts";
import type { Payload } from "../codecs/codec.ts";
import { markupOf } from "../codecs/markup.ts";
import type { Envelope } from "../conventions/convention.ts";
import { cannotHold } from "../conventions/convention.ts";
import { COMPANIONS, ENVELOPE_LAYERS, NOTATION_LAYERS } from "../conventions/layers/built-in.ts";
import { jsonText } from "../conventions/layers/json-text.ts";
import { declaring, type Layer, type LayerConvention } from "../conventions/layers/layer.ts";
import { pointerLayer } from "../conventions/layers/pointer.ts";
import { xmlText } from "../conventions/layers/xml-text.ts";
import { parsePointer, startsWithKeys, valueAt } from "../json/pointer.ts";
import { isJsonObject } from "../json/value.ts";
import type { Envelopes } from "./envelopes.ts";
import { type Level, Peeled, type Wrap } from "./peeled.ts";
import type { TagOptions } from "./tag-options.ts";

const MOST_LAYERS = 8;
const NEVER = (): boolean => false;

/** Takes one source's messages out of envelopes that lie inside one another: see `LayerConvention`. */
export class Layers {
  /** Whether the settings ask for a layer, so that the body is not tried as it is first. */
  readonly areAskedFor: boolean;
  readonly #producers: Envelopes;
  readonly #envelopes: readonly LayerConvention[];
  readonly #notations: readonly LayerConvention[];
  readonly #pinned: readonly string[];
  readonly #payloadKeys: readonly string[];

  constructor(producers: Envelopes, { producer, payloadPath = "" }: TagOptions) {
    const allowed = producer?.flatMap((name) => [name, ...(COMPANIONS.get(name) ?? [])]);
    const isAllowed = ({ name }: LayerConvention): boolean => allowed?.includes(name) ?? true;
    this.#producers = producers;
    this.#envelopes = ENVELOPE_LAYERS.filter(isAllowed);
    this.#notations = NOTATION_LAYERS.filter(isAllowed);
    this.#pinned = producers.pinnedLayers;
    this.#payloadKeys = parsePointer(payloadPath);
    this.areAskedFor = this.#payloadKeys.length > 0 || this.#pinned.length > 0;
  }

  /**
   * Undefined when the message has no layer that plain reading does not know. Unless `goesOn` is set, it stops at
   * `tag.payloadPath`. Throws a FaultError, but not for an envelope that cannot be opened, since that may stay shut.
   */
  peel(sent: Payload, goesOn: boolean): Peeled | undefined {
    const isDeep = goesOn || this.#pinned.length > 0;
    const levels: Level[] = [];
    let [payload, rest]: [Payload | undefined, readonly string[]] = [sent, this.#payloadKeys];
    while (payload) {
      const envelopes = this.#saidOf(payload);
      // Headers announce an envelope once, and would seem to again inside it.
      const known = levels.some(({ wrap }) => wrap?.isPlain) ? undefined : envelopes.find(({ open }) => open);
      const isLast: boolean =
        !!payload.readAs || payload.message.body !== sent.message.body || levels.length >= MOST_LAYERS;
      let wrap: Wrap | undefined = isLast ? undefined : this.#wrapOf(payload, known, levels.length === 0);
      if (rest.length > 0) {
        wrap =
          wrap && leadsAlong(wrap, rest)
            ? always(wrap)
            : pointing(payload, rest, wrap?.layer ?? known, levels.length === 0);
        rest = rest.slice(wrap.path?.length);
      } else if (!isDeep && typeof payload.data !== "string") wrap = undefined;
      const level: Level = { payload, beside: envelopes.filter(({ open }) => !open), wrap };
      levels.push(level);
      payload = wrap && inside(payload, wrap);
    }
    const last = levels.at(-1) as Level;
    const notationOf = (level: Level): Layer | undefined => (isDeep ? this.#notationOf(level.payload) : undefined);
    const hasLayer = levels.some(({ wrap }) => wrap && !wrap.isPlain) || (!last.wrap && notationOf(last));
    return hasLayer ? new Peeled(levels, notationOf) : undefined;
  }

  #saidOf(payload: Payload): Envelope[] {
    try {
      return this.#producers.read(payload);
    } catch (thrown) {
      // The envelope that a content type announces may be inside the string.
      if (jsonText(payload.data, this.#producers.context)) return [];
      throw thrown;
    }
  }

  #wrapOf(payload: Payload, known: Envelope | undefined, isOutermost: boolean): Wrap | undefined {
    const { context, isOff } = this.#producers;
    const text =
      isOff && !this.areAskedFor ? undefined : (jsonText(payload.data, context) ?? xmlText(payload.data, context));
    if (text) return opening(text);
    if (known) return plainWrap(known, payload, isOutermost);
    for (const convention of this.#envelopes) {
      const layer = convention.read(payload, context);
      if (!layer) continue;
      const wrap = { ...opening(layer), convention: convention.name };
      return this.#pinned.includes(convention.name) ? always(wrap) : wrap;
    }
    return undefined;
  }

  #notationOf(payload: Payload): Layer | undefined {
    for (const convention of payload.readAs ? [] : this.#notations) {
      const layer = convention.read(payload, this.#producers.context);
      if (layer) return this.#pinned.includes(convention.name) ? { ...layer, isDescribedBy: NEVER } : layer;
    }
    return undefined;
  }
}

function opening(layer: Layer): Wrap {
  try {
    return { layer, path: layer.path, content: layer.open?.() };
  } catch (thrown) {
    if (!(thrown instanceof FaultError)) throw thrown;
    return { layer, path: layer.path, error: thrown };
  }
}

/** For the envelope of a `ProducerConvention`. The outermost is opened whatever the schema says, as in plain reading. */
function plainWrap(envelope: Envelope, { data }: Payload, isOutermost: boolean): Wrap {
  const wrap = opening({ ...envelope, isDescribedBy: NEVER });
  const keys = isJsonObject(data) ? Object.keys(data).filter((key) => data[key] === wrap.content?.data) : [];
  const layer = isOutermost ? wrap.layer : { ...wrap.layer, isDescribedBy: declaring(keys, data) };
  return { ...wrap, layer, path: keys.length === 1 ? keys : undefined, isPlain: true };
}

function pointing(payload: Payload, keys: readonly string[], passed: Envelope | undefined, isOutermost: boolean): Wrap {
  const markup = markupOf(payload);
  const layer = pointerLayer(markup ? markup.asText() : payload.data, keys, passed);
  const wrap = { ...opening(layer), isPointer: true };
  if (!markup || !wrap.content) return wrap;
  const refuse = (): never =>
    cannotHold("original", "to write XML that is an envelope inside another", "Give the destination another output.");
  return {
    ...wrap,
    layer: isOutermost ? layer : { ...layer, close: refuse },
    content: { data: wrap.content.data, readAs: markup.readerAt(layer.path ?? keys) },
  };
}

function always(wrap: Wrap): Wrap {
  return { ...wrap, layer: { ...wrap.layer, isDescribedBy: NEVER } };
}

/** Whether opening the envelope is a step on the way of the pointer. */
function leadsAlong({ path, content, error }: Wrap, keys: readonly string[]): boolean {
  if (!path || !startsWithKeys(keys, path)) return false;
  const next = keys.slice(path.length, path.length + 1);
  return error !== undefined || typeof content?.data === "string" || valueAt(content?.data, next) !== undefined;
}

/** What the envelope holds, with the envelope's headers. */
function inside({ message }: Payload, { layer, content, isPlain }: Wrap): Payload | undefined {
  if (!content) return undefined;
  const headers = layer.headers ? { ...message.headers, ...layer.headers } : message.headers;
  const body = content.message?.body ?? message.body;
  // A content type announces one envelope, and not another inside it.
  const properties = isPlain ? { ...message.properties, contentType: undefined } : message.properties;
  return { message: { ...message, body, properties, headers }, data: content.data, readAs: content.readAs };
}
