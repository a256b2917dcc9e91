// How a body names its own message: in its content type, or by being an Any.

import { FaultError } from "../../../base/fault.ts";
import { lastSegment } from "../../../base/suggest.ts";
import type { Tag } from "../../messages/message.ts";
import { type RegisteredType, type Registry, type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { Body, DecodeContext } from "../codec.ts";
import { announcedName, announcedType } from "../hints.ts";
import { messageParameter } from "../message-parameter.ts";
import { LENGTH, type ProtoSchema, tagOf } from "./model.ts";
import { schemaOf } from "./schema.ts";
import { WireCursor } from "./wire-cursor.ts";

export const ANY = "google.protobuf.Any";
const USUAL_PREFIX = "type.googleapis.com/";

export interface Named {
  name: string;
  /** Set for an Any: its URL up to the name. */
  prefix?: string;
  /** Where the message starts in the body. */
  start: number;
}

const versionsByMessage = new WeakMap<Registry, Map<string, TypeVersion[]>>();

export function schemaAt({ schemaFile }: TypeVersion): ProtoSchema | undefined {
  return schemaFile?.path.endsWith(".proto") ? schemaOf(schemaFile) : undefined;
}

/** Throws a FaultError for a body that is declared an Any and is none. */
export function namedMessage({ message, bytes }: Body, context: DecodeContext): Named | undefined {
  const name = messageParameter(message.properties.contentType);
  if (name !== undefined && name !== ANY) return { name, start: 0 };
  const isDeclared = (name ?? announcedName(message, context)) === ANY;
  if (!isDeclared && !mayBeAny(bytes)) return undefined;
  const { registry } = context;
  const announced = announcedType(message, context);
  if (announced?.versions.some((version) => schemaAt(version)?.root.name === ANY)) return undefined;
  try {
    const any = openAny(bytes, context);
    // A message of the announced type may well begin with a URL and some bytes.
    return isDeclared || !announced || (registry && typeNamed(any.name, registry) === announced) ? any : undefined;
  } catch (thrown) {
    if (isDeclared) throw thrown;
    return undefined;
  }
}

function mayBeAny(bytes: Buffer): boolean {
  const start = (bytes[1] as number) < 0x80 ? 2 : 3;
  if (bytes[0] !== tagOf(1, LENGTH) || bytes[start + 4] !== 0x2e) return false;
  return bytes.toString("latin1", start, start + USUAL_PREFIX.length) === USUAL_PREFIX;
}

function openAny(bytes: Buffer, context: DecodeContext): Named {
  const cursor = new WireCursor(bytes, 0, context);
  const url = cursor.uint32("tag") === tagOf(1, LENGTH) ? cursor.string() : "";
  if (!url.includes("/")) throw cursor.fault("an Any does not begin with the URL of a type", 0);
  let start = cursor.at;
  if (bytes[start] === tagOf(2, LENGTH)) {
    cursor.byte();
    start = cursor.span();
  }
  cursor.finish();
  const nameAt = url.lastIndexOf("/") + 1;
  return { name: url.slice(nameAt), prefix: url.slice(0, nameAt), start };
}

/** The versions whose .proto calls their message so. */
function versionsWith(name: string, registry: Registry): readonly TypeVersion[] {
  let index = versionsByMessage.get(registry);
  if (!index) {
    index = new Map();
    for (const version of registry.types.flatMap(({ versions }) => versions)) {
      const message = schemaAt(version)?.root.name;
      if (message) index.set(message, [...(index.get(message) ?? []), version]);
    }
    versionsByMessage.set(registry, index);
  }
  return index.get(name) ?? [];
}

function typeNamed(name: string, registry: Registry): RegisteredType | undefined {
  const versions = versionsWith(name, registry);
  const type = versions[0]?.type;
  return registry.find(name)?.type ?? (versions.every((version) => version.type === type) ? type : undefined);
}

export function tagFor(name: string, registry: Registry | undefined): Tag {
  return { name: (registry && !registry.find(name) && typeNamed(name, registry)?.name) || name };
}

/** Throws a FaultError when the body says that it is another message than the version's. */
export function checkNamed(name: string, { root }: ProtoSchema, version: TypeVersion, registry?: Registry): void {
  if (name === root.name) return;
  const found = registry?.find(name)?.type;
  const isAnothers = registry && versionsWith(name, registry).length > 0;
  if (!isAnothers && (found ? found === version.type : lastSegment(name) === lastSegment(root.name))) return;
  throw new FaultError("UNDECODABLE", `The body names another message than ${root.name} of ${versionedName(version)}`, {
    found: JSON.stringify(name),
    expected: root.name,
    remedy: 'Have the producer name one type and version, or add the name to "aliases" in type.json.',
  });
}

/** What a name of a message that was sent reads for the new version. `rename` is for a name that no .proto has. */
export function renamedMessage(name: string, target: TypeVersion, rename: (name: string) => string): string {
  if (name === ANY) return name;
  const isOwn = target.type.versions.some((version) => schemaAt(version)?.root.name === name);
  return (isOwn && schemaAt(target)?.root.name) || rename(name);
}
