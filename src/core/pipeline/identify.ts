import { FaultError } from "../../base/fault.ts";
import type { Payload } from "../codecs/codec.ts";
import type { Envelope } from "../conventions/convention.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message, MessageHeaders } from "../messages/message.ts";
import { findVersion, type Lookup, type RegisteredType, type TypeVersion } from "../registry/registry.ts";
import { carriedHeaders } from "./carried-headers.ts";
import { type Envelopes, notationOwner, opened } from "./envelopes.ts";
import { type BodyTags, LayeredTags } from "./layered-tags.ts";
import { NameField } from "./name-field.ts";
import type { NameReader } from "./name-reader.ts";
import { Namer, type Naming } from "./naming.ts";
import type { Nesting } from "./nested-migrator.ts";
import type { Peeled } from "./peeled.ts";
import { SchemaPositions } from "./schema-position.ts";
import { idOfEnvelope, idOfProperties, type SentId } from "./sent-id.ts";
import { statedVersion } from "./stated-version.ts";
import type { TagOptions } from "./tag-options.ts";
import { VersionField } from "./version-field.ts";

export { typeNameOfFile } from "./naming.ts";

/** A payload whose type is known, with the metadata that goes on with it. */
export interface Identified {
  /** Out of its envelope, if it came in one. */
  payload: Payload;
  type: RegisteredType;
  /** Undefined when the message names no version. */
  version: TypeVersion | undefined;
  /** Set when the body holds the version. */
  versionField: VersionField | undefined;
  /** Set when the body holds the name. */
  nameField: Pick<NameField, "rewrite" | "retype" | "paths"> | undefined;
  messageId: string | undefined;
  sentId: SentId | undefined;
  correlationId: string | undefined;
  /** The headers that still hold once the body has been rewritten. */
  headers: MessageHeaders;
  /** Set when tags inside the payload count. */
  nesting?: Nesting;
  /** The type's name as it was sent. */
  sentName: string;
  /** What producers say of the message, apart from envelopes that stay shut. */
  envelopes: readonly Envelope[];
  /** Set unless the body was taken whole. */
  opening?: Opening;
}

/** How a payload came out of its body, which is how a new one goes back in. */
export interface Opening {
  /** The body, decoded. */
  sent: Payload;
  /** The envelope that was opened. */
  envelope: Envelope | undefined;
  /** The payload in its producer's notation. It has a `message` of its own when the envelope held bytes. */
  content: Pick<Payload, "data" | "readAs" | "needsOrigins"> & { message?: Message };
  notation: Envelope | undefined;
  /** The convention of the layer that gave the type's name. */
  namedBy?: string;
}

/** A tagged message, with its body taken whole as well where that is to be tried first; or an untagged one. */
export type Identification = { open(): Identified; whole?: Identified } | { candidates: Identified[] };

/** The keys in which serializers name an object's class. */
export const FRAMEWORK_KEYS = ["@class", "$type"];

export class Identifier {
  readonly #names: NameReader;
  readonly #producers: Envelopes;
  readonly #namer: Namer;
  readonly #options: TagOptions;
  readonly #bodyTags: BodyTags & { nameField: NameField | undefined };
  readonly #layeredTags: LayeredTags;
  readonly #declaredNesting: Nesting;

  constructor(names: NameReader, producers: Envelopes, options: TagOptions) {
    this.#names = names;
    this.#producers = producers;
    this.#namer = new Namer(names, producers, options);
    this.#options = options;
    this.#bodyTags = {
      versionField: options.versionPath === undefined ? undefined : new VersionField(options.versionPath),
      nameField: options.typePath ? new NameField(options.typePath, names) : undefined,
      statements: [],
    };
    this.#layeredTags = new LayeredTags(names, options);
    const positions = new SchemaPositions(names.registry);
    this.#declaredNesting = { names, positions, onlyDeclared: true, tagKeys: [], rootTagKeys: [] };
  }

  /** A message whose own tags give a registered name, with its body taken whole. Throws a FaultError. */
  byOwnTags(payload: Payload): Identified | undefined {
    if (this.#producers.isPinned || payload.tag) return undefined;
    const { properties, headers } = payload.message;
    const name = this.#namer.configuredName(payload, headers) ?? properties.type;
    const lookup = name ? this.#names.registry.find(name) : undefined;
    return lookup && !lookup.type.generic ? this.#whole(payload, lookup, name as string) : undefined;
  }

  /** For a body that cannot be decoded, or only roughly. An empty list is what passes for one with the most conventions. */
  typeOfUnread(message: Message, data: JsonValue = []): RegisteredType | undefined {
    const payload = { message, data };
    try {
      const naming = this.#namer.name(payload, this.#producers.read(payload));
      return Array.isArray(naming) ? undefined : naming.lookup.type;
    } catch {
      return undefined;
    }
  }

  /** With envelopes opened and frameworks' tags read. Throws a FaultError. */
  byProducer(payload: Payload): Identification {
    const envelopes = this.#producers.read(payload);
    const naming = this.#namer.name(payload, envelopes);
    if (Array.isArray(naming)) return { candidates: naming.map((each) => this.#opened(payload, each, envelopes)) };
    const triesWhole = naming.isFileName && !naming.lookup.type.generic && !this.#producers.isPinned;
    return {
      open: () => this.#opened(payload, naming, envelopes),
      whole: triesWhole ? this.#whole(payload, naming.lookup, naming.name) : undefined,
    };
  }

  /** Like `byProducer`, for a message in layers. A batch gives its items. Throws a FaultError. */
  byLayers(sent: Payload, peeled: Peeled): Identification | { items: Message[] } {
    const { payload, wrap } = peeled.innermost;
    const { headers } = payload.message;
    let naming: Naming | Naming[];
    try {
      const named = { ...sent, message: { ...sent.message, headers } };
      naming = this.#namer.name(named, peeled.claims, this.#layeredTags.name(peeled));
    } catch (thrown) {
      // The name may well be inside.
      throw wrap?.error && thrown instanceof FaultError && thrown.fault.code === "UNTAGGED" ? wrap.error : thrown;
    }
    const versionsOf = ({ lookup, revision }: Naming): readonly TypeVersion[] => {
      const stated =
        statedVersion(lookup, headers, { byProducer: revision }, this.#options, this.#names) ??
        findVersion(lookup.type, lookup.type.settings.assumeVersion ?? "");
      return stated ? [stated] : lookup.type.versions;
    };
    const batch = peeled.levels.find((level) => level.wrap?.layer.items)?.wrap?.layer;
    if (
      batch?.items &&
      ![naming]
        .flat()
        .flatMap(versionsOf)
        .some(({ schema }) => batch.isDescribedBy(schema))
    )
      return { items: batch.items() };
    const open = (each: Naming): Identified => this.#outOfLayers(sent, peeled, each, versionsOf(each));
    return Array.isArray(naming) ? { candidates: naming.map(open) } : { open: () => open(naming) };
  }

  #outOfLayers(sent: Payload, peeled: Peeled, naming: Naming, versions: readonly TypeVersion[]): Identified {
    const { type } = naming.lookup;
    try {
      const depth = peeled.depthFor(versions);
      const tags = this.#layeredTags.at(peeled, depth, type);
      const envelopes = peeled.envelopesAt(depth, versions, tags.statements);
      const identified = this.#opened(sent, { ...naming, envelope: envelopes[0] }, envelopes, tags);
      const namer = peeled.levels.find(({ wrap }) => wrap && this.#namer.tagged([wrap.layer], type));
      (identified.opening as Opening).namedBy = namer?.wrap?.convention;
      return identified;
    } catch (thrown) {
      if (thrown instanceof FaultError) thrown.fault.type ??= type.name;
      throw thrown;
    }
  }

  #whole(payload: Payload, lookup: Lookup, sentName: string): Identified {
    const { properties, headers } = payload.message;
    const { type } = lookup;
    const envelopes = this.#producers.readHeaders(payload);
    const enveloped = idOfEnvelope(envelopes[0]);
    return {
      payload,
      type,
      version: this.#version(payload, lookup, headers, undefined, this.#bodyTags),
      versionField: this.#bodyTags.versionField?.in(payload),
      nameField: this.#bodyTags.nameField?.in(payload),
      messageId: properties.messageId ?? enveloped?.id,
      sentId: enveloped ?? idOfProperties(properties),
      correlationId: properties.correlationId ?? envelopes[0]?.correlationId,
      headers: carriedHeaders(headers, this.#options, envelopes),
      nesting: this.#declaredNesting.positions.isPolymorphic(type) ? this.#declaredNesting : undefined,
      sentName,
      envelopes,
    };
  }

  #opened(
    sent: Payload,
    { lookup, name, envelope, revision }: Naming,
    all: readonly Envelope[],
    tags: BodyTags = this.#bodyTags,
  ): Identified {
    const content = envelope?.open?.();
    const payload = opened(sent, envelope, all, content);
    const { properties } = sent.message;
    // An envelope that stays shut is part of the payload.
    const envelopes = [...(envelope ? [envelope] : []), ...all.filter((each) => each !== envelope && !each.open)];
    const headers = envelope?.headers ? { ...sent.message.headers, ...envelope.headers } : sent.message.headers;
    const tagKey = envelopes.find((each) => each.tagKey && this.#namer.tagged([each]))?.tagKey;
    const { names, positions } = this.#declaredNesting;
    const rootTagKeys = tagKey ? [...FRAMEWORK_KEYS, tagKey.name] : FRAMEWORK_KEYS;
    const tagKeys = tagKey?.atAnyDepth ? rootTagKeys : FRAMEWORK_KEYS;
    const nesting = { names, positions, onlyDeclared: false, tagKeys, rootTagKeys, bindings: lookup.bindings };
    const enveloped = idOfEnvelope(envelopes.find(({ messageId }) => messageId));
    const readsAllTags = !this.#producers.isOff || sent.tag || lookup.type.generic;
    return {
      payload,
      type: lookup.type,
      version: this.#version(payload, lookup, headers, revision, tags),
      versionField: tags.versionField?.in(payload),
      nameField: tags.nameField instanceof NameField ? tags.nameField.in(payload) : tags.nameField,
      messageId: enveloped?.id ?? properties.messageId,
      sentId: enveloped ?? idOfProperties(properties),
      correlationId: envelopes.find(({ correlationId }) => correlationId)?.correlationId ?? properties.correlationId,
      headers: carriedHeaders(headers, this.#options, envelopes),
      nesting: readsAllTags ? nesting : this.#declaredNesting,
      sentName: name,
      envelopes,
      opening: {
        sent,
        envelope: content && envelope,
        content: content ?? sent,
        notation: notationOwner(envelope, all),
      },
    };
  }

  #version(
    payload: Payload,
    lookup: Lookup,
    headers: Readonly<MessageHeaders>,
    byProducer: string | undefined,
    { versionField, outerVersion }: BodyTags,
  ): TypeVersion | undefined {
    const inBody =
      this.#options.version === undefined ? (outerVersion?.() ?? versionField?.read(payload, lookup.type)) : undefined;
    return (
      inBody ??
      statedVersion(lookup, headers, { byProducer, byCodec: payload.tag?.version }, this.#options, this.#names)
    );
  }
}
