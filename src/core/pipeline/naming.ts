import { FaultError } from "../../base/fault.ts";
import type { Payload } from "../codecs/codec.ts";
import { sentValueAt } from "../codecs/markup.ts";
import type { Envelope } from "../conventions/convention.ts";
import { wrapperAround } from "../conventions/jackson-wrappers.ts";
import { parsePointer } from "../json/pointer.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import { headerText, type MessageHeaders } from "../messages/message.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { findVersion, type Lookup, type RegisteredType, type Registry } from "../registry/registry.ts";
import { isPreRelease } from "../registry/version.ts";
import { type Envelopes, opened } from "./envelopes.ts";
import type { NameReader } from "./name-reader.ts";
import type { TagOptions } from "./tag-options.ts";

/** Which type a message is, and who said so. */
export interface Naming {
  lookup: Lookup;
  /** The name as it was sent. */
  name: string;
  /** The producer whose envelope is to be opened. */
  envelope?: Envelope;
  /** The version in the producer's own field. */
  revision?: string;
  isFileName?: boolean;
}

const FILE_SUFFIX = /\.(?:json|txt|csv|tsv|ser|bin|xml|pb|binpb|avro|msgpack|dat|msg|log|gz|zip|br|\d+)$/i;
/** What Bull calls a job with no name, and RabbitMQ a message from AMQP 1.0. */
const NO_NAMES = new Set(["", "__default__", "amqp-1.0"]);

/** Holds the precedence among everything that can name a message's type. */
export class Namer {
  readonly #names: NameReader;
  readonly #producers: Envelopes;
  readonly #options: TagOptions;
  readonly #typeKeys: string[] | undefined;

  constructor(names: NameReader, producers: Envelopes, options: TagOptions) {
    this.#names = names;
    this.#producers = producers;
    this.#options = options;
    this.#typeKeys = options.typePath === undefined ? undefined : parsePointer(options.typePath);
  }

  configuredName(payload: Payload, headers: Readonly<MessageHeaders>): string | undefined {
    const { type, typeHeader } = this.#options;
    return type ?? this.#nameAtPath(payload) ?? (typeHeader && headerText(headers, typeHeader));
  }

  /** One type or, for an untagged message, the candidates. `atPath` is what `tag.typePath` is known to find. Throws a FaultError. */
  name(payload: Payload, envelopes: readonly Envelope[], atPath?: string): Naming | Naming[] {
    const { properties, headers } = payload.message;
    const wrapper = envelopes.find(({ open }) => open);
    const configured =
      this.#options.type ??
      atPath ??
      this.configuredName(payload, wrapper?.headers ? { ...headers, ...wrapper.headers } : headers) ??
      (wrapper && this.#typeKeys && this.#nameAtPath(opened(payload, wrapper, envelopes)));
    const byName = (name: string | undefined): Naming | undefined => {
      const lookup = name ? this.#names.read(name) : undefined;
      const agreeing = lookup && this.tagged(envelopes, lookup.type);
      const revision = lookup?.version === undefined ? (agreeing?.revision ?? agreeing?.lookup.version) : undefined;
      return lookup && { lookup, name: name as string, envelope: wrapper ?? agreeing?.envelope, revision };
    };
    if (configured) {
      const naming = byName(configured);
      if (naming) return naming;
      throw this.#names.unknown(configured);
    }

    const property = NO_NAMES.has(properties.type ?? "") ? undefined : properties.type;
    const telling = envelopes.filter(({ tags, confidence }) => tags.length > 0 && confidence !== "hint");
    const tagged =
      (this.#producers.isPinned ? this.tagged(envelopes) : undefined) ??
      byName(property) ??
      byName(payload.tag?.name) ??
      this.tagged(telling);
    if (tagged) return tagged;

    const { fileName } = properties;
    const file = fileName && !property && !payload.tag ? typeNameOfFile(fileName, this.#names.registry) : undefined;
    const byFile = byName(file);
    if (byFile) return { ...byFile, isFileName: true };
    const certain = telling.find(({ confidence }) => confidence !== "likely");
    const unknown = certain?.tags[0]?.name ?? property ?? payload.tag?.name;
    if (unknown !== undefined) throw this.#names.unknown(unknown);
    const untagged = this.tagged(envelopes) ?? this.#options.candidates?.map((name) => byName(name) as Naming);
    if (untagged) return untagged;
    const doubtful = telling[0]?.tags[0]?.name ?? file;
    throw doubtful ? this.#names.unknown(doubtful) : this.#untagged(payload.data);
  }

  /** The first tag that the registry knows or, given a type, that names it. */
  tagged(envelopes: readonly Envelope[], type?: RegisteredType): Naming | undefined {
    for (const envelope of envelopes) {
      for (const { name, version } of envelope.tags) {
        const lookup = this.#names.read(name);
        if (lookup && (type ?? lookup.type) === lookup.type) return { lookup, name, envelope, revision: version };
      }
    }
    return undefined;
  }

  #nameAtPath(payload: Payload): string | undefined {
    const value = this.#typeKeys && sentValueAt(payload, this.#typeKeys, this.#versionsNaming(payload));
    return (typeof value === "string" && value !== "") || isJsonNumber(value) ? String(value) : undefined;
  }

  /** The schema of the type that an XML root names may give the field another key. */
  #versionsNaming({ tag, readAs }: Payload): readonly TypeVersion[] | undefined {
    return readAs && tag ? this.#names.registry.find(tag.name)?.type.versions : undefined;
  }

  #untagged(data: JsonValue): FaultError {
    const wrapper = wrapperAround(data, (name) => this.#names.read(name) !== undefined);
    const { typePath, typeHeader } = this.#options;
    const { isPinned, isOff, names } = this.#producers;
    const producers = isPinned ? `the tags of ${names.join(" and ")}` : !isOff && "the tags of known producers";
    const positions = [typePath, typeHeader && `the header ${typeHeader}`, "the type property", producers].filter(
      Boolean,
    );
    return new FaultError("UNTAGGED", `The message names no type; looked at ${positions.join(", ")}`, {
      expected: "a type name",
      remedy:
        (wrapper ? `If the body is Jackson's wrapper around the payload, set tag.producer to ${wrapper}. ` : "") +
        "Say where the name is with tag.typePath, tag.typeHeader or tag.producer, " +
        "give one type for all with tag.type, or list tag.candidates.",
    });
  }
}

/** Drops extensions and serial numbers until the name is known: `shop.Order.0001.json` names `shop.Order`. */
export function typeNameOfFile(fileName: string, registry: Registry): string {
  let name = fileName;
  // In `Order@2.0.0-rc.1.json` the extension reads as a part of the pre-release.
  const isKnown = (): boolean => {
    const lookup = registry.find(name);
    const { version = "" } = lookup ?? {};
    return (
      lookup !== undefined &&
      (!isPreRelease(version) || /\d$/.test(name) || findVersion(lookup.type, version) !== undefined)
    );
  };
  while (!isKnown() && FILE_SUFFIX.test(name)) name = name.replace(FILE_SUFFIX, "");
  return name;
}
