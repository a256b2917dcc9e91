import { FaultError } from "../../base/fault.ts";
import { headerText, type MessageHeaders, MIGRATED_HEADER, VERSION_HEADER } from "../messages/message.ts";
import { getVersion, type Lookup, type TypeVersion } from "../registry/registry.ts";
import type { NameReader } from "./name-reader.ts";
import type { TagOptions } from "./tag-options.ts";

/** The versions that come with a name. */
export interface NameVersions {
  /** From a producer's own field, such as Axon's revision. It must agree with the name and the header. */
  byProducer?: string;
  /** From the body's format. It counts when nothing else names one. */
  byCodec?: string;
}

/** The version that the settings, headers or tags give. Throws a FaultError when it is unknown or they disagree. */
export function statedVersion(
  { type, version: inName }: Lookup,
  headers: Readonly<MessageHeaders>,
  { byProducer, byCodec }: NameVersions,
  { version, versionHeader, type: fixedType }: TagOptions,
  names: NameReader,
): TypeVersion | undefined {
  const fixed = version ?? (fixedType && inName);
  const configured = fixed
    ? (headerText(headers, MIGRATED_HEADER) ?? fixed)
    : versionHeader && headerText(headers, versionHeader);
  if (configured) return getVersion(type, names.version(configured));
  const inHeader = headerText(headers, VERSION_HEADER);
  const revision = byProducer && names.version(byProducer);
  const written = inName ?? revision ?? inHeader ?? byCodec;
  if (written === undefined) return undefined;
  const found = getVersion(type, written);
  const first = inName === undefined ? "The producer" : "The type name";
  if (inHeader !== undefined && inHeader !== written && getVersion(type, inHeader) !== found) {
    const message = `${first} says version ${written}, the header ${VERSION_HEADER} says ${inHeader}`;
    const remedy = `Set tag.versionHeader to ${VERSION_HEADER} if the header is right.`;
    throw new FaultError("AMBIGUOUS_VERSION", message, { type: type.name, remedy });
  }
  if (revision !== undefined && getVersion(type, revision) !== found) {
    const remedy = "Take the version out of the alias, or set tag.versionHeader.";
    throw new FaultError("AMBIGUOUS_VERSION", `${first} says version ${written}, the producer says ${revision}`, {
      type: type.name,
      remedy,
    });
  }
  return found;
}
