import type { Payload } from "../codecs/codec.ts";
import { FaultError } from "../fault.ts";
import { parsePointer, valueAt } from "../json/pointer.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import { headerText, type MessageHeaders, VERSION_HEADER } from "../messages/message.ts";
import { getVersion, type Lookup, type RegisteredType, type Registry, type TypeVersion } from "../registry/registry.ts";
import { carriedHeaders } from "./carried-headers.ts";
import type { TagOptions } from "./tag-options.ts";
import { VersionField } from "./version-field.ts";

/** A payload whose type is known, with the metadata that goes on with it. */
export interface Identified {
  payload: Payload;
  type: RegisteredType;
  /** Undefined when the message names no version. */
  version: TypeVersion | undefined;
  /** Set when the body holds the version. */
  versionField: VersionField | undefined;
  messageId: string | undefined;
  correlationId: string | undefined;
  /** The headers that still hold once the body has been rewritten. */
  headers: MessageHeaders;
}

const FILE_SUFFIX = /\.(?:json|txt|csv|tsv|ser|bin|dat|msg|log|gz|zip|br|\d+)$/i;

export class Identifier {
  readonly #registry: Registry;
  readonly #options: TagOptions;
  readonly #typeKeys: string[] | undefined;
  readonly #versionField: VersionField | undefined;

  constructor(registry: Registry, options: TagOptions) {
    this.#registry = registry;
    this.#options = options;
    this.#typeKeys = options.typePath === undefined ? undefined : parsePointer(options.typePath);
    this.#versionField = options.versionPath === undefined ? undefined : new VersionField(options.versionPath);
  }

  /** Throws a FaultError. */
  identify(payload: Payload): Identified {
    const { properties, headers } = payload.message;
    const lookup = this.#lookUp(payload);
    const inBody =
      this.#options.version === undefined ? this.#versionField?.read(payload.data, lookup.type) : undefined;
    return {
      payload,
      type: lookup.type,
      version: inBody ?? this.#taggedVersion(payload, lookup),
      versionField: this.#versionField,
      messageId: properties.messageId,
      correlationId: properties.correlationId,
      headers: carriedHeaders(headers, this.#options),
    };
  }

  #lookUp({ message: { properties, headers }, data, tag }: Payload): Lookup {
    const { type, typeHeader } = this.#options;
    const name =
      type ??
      (this.#typeKeys && asName(valueAt(data, this.#typeKeys))) ??
      (typeHeader && headerText(headers, typeHeader)) ??
      (properties.type || tag?.name) ??
      (properties.fileName && typeNameOfFile(properties.fileName, this.#registry));
    if (name) return this.#registry.get(name);
    const places = [this.#options.typePath, typeHeader && `the header ${typeHeader}`, "the type property"].filter(
      Boolean,
    );
    throw new FaultError("UNTAGGED", `The message names no type; looked at ${places.join(", ")}`, {
      expected: "a type name",
      remedy: "Say where the name is with tag.typePath or tag.typeHeader, or give one type for all with tag.type.",
    });
  }

  #taggedVersion({ message: { headers }, tag }: Payload, { type, version: inName }: Lookup): TypeVersion | undefined {
    const { version, versionHeader, type: fixedType } = this.#options;
    const configured = version ?? (fixedType && inName) ?? (versionHeader && headerText(headers, versionHeader));
    if (configured) return getVersion(type, configured);
    const inHeader = headerText(headers, VERSION_HEADER);
    const written = inName ?? inHeader ?? tag?.version;
    if (written === undefined) return undefined;
    const found = getVersion(type, written);
    if (inHeader === undefined || inHeader === written || getVersion(type, inHeader) === found) return found;
    throw new FaultError(
      "AMBIGUOUS_VERSION",
      `The type name says version ${written}, the header ${VERSION_HEADER} says ${inHeader}`,
      {
        type: type.name,
        remedy: `Set tag.versionHeader to ${VERSION_HEADER} if the header is right.`,
      },
    );
  }
}

/** Drops extensions and serial numbers until the name is known: `shop.Order.0001.json` names `shop.Order`. */
export function typeNameOfFile(fileName: string, registry: Registry): string {
  let name = fileName;
  while (!registry.find(name) && FILE_SUFFIX.test(name)) name = name.replace(FILE_SUFFIX, "");
  return name;
}

function asName(value: JsonValue | undefined): string | undefined {
  return (typeof value === "string" && value !== "") || isJsonNumber(value) ? String(value) : undefined;
}
