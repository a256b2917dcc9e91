import { randomUUID } from "node:crypto";
import { faultOf } from "../base/fault.ts";
import { lastSegment } from "../base/suggest.ts";
import { decompress } from "../core/codecs/compression.ts";
import { contentEncodingOf } from "../core/codecs/content-encoding.ts";
import { createRegistry } from "../core/loading/define.ts";
import { headerText, type Message } from "../core/messages/message.ts";
import { BROKEN_RECORD_TYPE } from "../core/messages/record.ts";
import { untouched } from "../core/original/original.ts";
import type { Pipeline, Rejected } from "../core/pipeline/pipeline.ts";
import { idOfProperties } from "../core/pipeline/sent-id.ts";
import type { TypeVersion } from "../core/registry/registry.ts";
import { splitVersionedName } from "../core/registry/version.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import type { Plan } from "./plan.ts";
import { addressed, forwardingTemplatesFor, type Templates } from "./recipient.ts";
import { wildcardOf } from "./routing.ts";

/** What forwarded messages are counted as. Their own names are the producers' to choose, and so make no labels. */
export const FORWARDED = "(forwarded)";

/** A fault has `Name@2` in two parts, and does not say whether the version came from somewhere else. */
function sentNameOf({ message: { properties, headers, body }, fault: { type, version } }: Rejected): string {
  if (type === undefined || version === undefined) return type ?? properties.type ?? "";
  const joined = `${type}@${version}`;
  const isInHeader = Object.keys(headers).some((name) => headerText(headers, name) === joined);
  return properties.type === joined || isInHeader || body.includes(joined) ? joined : type;
}

/** `unknownTypes: forward`: plans a message that the registry has no type for, untouched. */
export class Forwarder {
  readonly #pipeline: Pipeline;
  readonly #release: string | undefined;
  readonly #source: TypeVersion;
  readonly #takers: { destination: ConfiguredDestination; templates: Templates; patterns: RegExp[] | undefined }[];
  #knownNames: string[] | undefined;

  constructor(pipeline: Pipeline, destinations: readonly ConfiguredDestination[], release: string | undefined) {
    this.#pipeline = pipeline;
    this.#release = release;
    this.#source = createRegistry([{ name: FORWARDED, versions: [{ version: "0", schema: true }] }]).get(
      FORWARDED,
    ).type.newest;
    // A condition is about data, and a forwarded message is not read.
    this.#takers = destinations
      .filter(({ config }) => !config.when)
      .map((destination) => ({
        destination,
        templates: forwardingTemplatesFor(destination),
        patterns: destination.config.types?.filter((name) => name.includes("*")).map(wildcardOf),
      }));
  }

  /** Gives `item` back when it is of a known type, or no destination takes its name. */
  plan(item: Rejected): Plan | Rejected {
    if (!this.#isUnknown(item)) return item;
    const { message, fault } = item;
    const name = message.properties.type ?? fault.type ?? "";
    const takers = this.#takers.filter(
      ({ patterns }) => patterns?.some((each) => each.test(fault.type ?? name)) ?? true,
    );
    if (takers.length === 0) return item;
    const [written, sentId] = [untouched(message, sentNameOf(item)), idOfProperties(message.properties)];
    try {
      return {
        ok: true,
        message,
        source: this.#source,
        messageId: message.properties.messageId || randomUUID(),
        // Two types may number their messages alike.
        sentId: sentId && { ...sentId, scope: JSON.stringify([sentId.scope, name, fault.type]) },
        release: this.#release,
        call: undefined,
        outputs: takers.map(({ destination, templates }) =>
          addressed(written, { message, name }, destination, templates),
        ),
      };
    } catch (thrown) {
      return { ...item, fault: { ...faultOf(thrown, "PUBLISH_FAILED"), type: fault.type } };
    }
  }

  #isUnknown({ message, fault: { code, type } }: Rejected): boolean {
    if (type !== undefined && this.#pipeline.registry.resolve(type)) return false;
    return code === "UNKNOWN_TYPE" || code === "UNTAGGED" || (code === "UNDECODABLE" && !this.#mayNameType(message));
  }

  /** A consumer may read what this cannot, and must not get an old version that way. */
  #mayNameType(message: Message): boolean {
    this.#knownNames ??= this.#pipeline.registry.types
      .flatMap(({ name, settings }) => [name, ...(settings.aliases ?? [])])
      .map((name) => lastSegment(splitVersionedName(name).name))
      .filter((name) => !/^\d*$/.test(name));
    if (message.properties.contentType === BROKEN_RECORD_TYPE) return true;
    if (this.#pipeline.readerOf(message).typeNamedOutsideBody(message)) return true;
    const bytes = this.#uncompressed(message);
    // Without its zero bytes, a name in UTF-16 or UTF-32 is found too.
    const narrow = Buffer.from(bytes.filter((byte) => byte !== 0));
    return this.#knownNames.some((name) => narrow.includes(name));
  }

  #uncompressed(message: Message): Buffer {
    try {
      return decompress(message.body, contentEncodingOf(message, false).compressions, this.#pipeline.limits);
    } catch {
      return message.body;
    }
  }
}
