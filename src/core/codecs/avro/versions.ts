import { FaultError } from "../../../base/fault.ts";
import type { Message, Tag } from "../../messages/message.ts";
import { type Registry, type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { DecodeContext } from "../codec.ts";
import { likelyType } from "../hints.ts";
import { type AvroSchema, schemaOf } from "./schema.ts";

/** A registry's versions that have an .avsc, by what a body can say of its schema. */
interface Index {
  /** By the header of single-object encoding, as Latin-1. */
  byHeader: Map<string, TypeVersion[]>;
  byExactForm: Map<string, TypeVersion[]>;
  /** By the names and aliases of the type and its record, in lower case, with and without their namespaces. */
  byName: Map<string, TypeVersion[]>;
}

const indexes = new WeakMap<Registry, Index>();

export function indexOf(registry: Registry): Index {
  let index = indexes.get(registry);
  if (index) return index;
  index = { byHeader: new Map(), byExactForm: new Map(), byName: new Map() };
  for (const version of registry.types.flatMap(({ versions }) => versions)) {
    const schema = schemaOf(version);
    if (!schema) continue;
    add(index.byHeader, schema.header.toString("latin1"), version);
    add(index.byExactForm, schema.exactForm, version);
    const names = [version.type.name, ...("name" in schema.type ? [schema.type.name, ...schema.type.aliases] : [])];
    for (const name of new Set(names.flatMap((each) => [each, each.replace(/.*\./, "")])))
      add(index.byName, name.toLowerCase(), version);
  }
  indexes.set(registry, index);
  return index;
}

function add(map: Map<string, TypeVersion[]>, key: string, version: TypeVersion): void {
  map.set(key, [...(map.get(key) ?? []), version]);
}

/** The registry's name for what Avro or Spring calls a record. Undefined unless that is one type. */
export function typeNamed(name: string, registry: Registry): string | undefined {
  if (registry.find(name)) return name;
  const [first, ...rest] = indexOf(registry).byName.get(name.toLowerCase()) ?? [];
  return rest.every(({ type }) => type === first?.type) ? first?.type.name : undefined;
}

/** What a body's schema says of it, when `matches` are the versions that have that schema. */
export function tagAmong(matches: readonly TypeVersion[], message: Message, context: DecodeContext): Tag | undefined {
  const likely = likelyType(message, context);
  const own = likely ? matches.filter(({ type }) => type === likely) : matches;
  const [first] = own;
  // A tag would keep a file's name from counting, which may state the version.
  if (!first || (likely && message.properties.fileName?.includes("@"))) return undefined;
  if (own.some(({ type }) => type !== first.type)) return undefined;
  return { name: first.type.name, version: own.length === 1 ? first.version : undefined };
}

export function schemaToRead(version: TypeVersion): AvroSchema {
  const schema = schemaOf(version);
  if (schema) return schema;
  throw new FaultError("UNDECODABLE", `The body is Avro, and ${versionedName(version)} has no .avsc to read it by`, {
    remedy: `Add the producer's schema to ${version.type.folder} as a version's .avsc, and have the message state that version.`,
  });
}

export function schemaToWrite(version: TypeVersion): AvroSchema {
  const schema = schemaOf(version);
  if (schema) return schema;
  throw new FaultError("PUBLISH_FAILED", `${versionedName(version)} has no .avsc to write Avro by`, {
    remedy: "Pin the destination to a version that has one, or give it another format.",
  });
}

/** For a body that was written with the schema of `matches`, and is said to be of another version. */
export function otherSchema(matches: readonly TypeVersion[], version: TypeVersion): FaultError {
  const names = matches.map(versionedName).join(" and ");
  return new FaultError("UNDECODABLE", `The body has the Avro schema of ${names}, not of ${versionedName(version)}`, {
    remedy: "Have the producer state the right type and version, or none: the body names its own.",
  });
}
