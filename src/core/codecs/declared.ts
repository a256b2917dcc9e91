import { isUtf8 } from "node:buffer";
import { parseJson } from "../json/parse.ts";
import { headerText, type Message, SCHEMA_ID_HEADER, VERSION_HEADER } from "../messages/message.ts";
import { findVersion, type Registry, type TypeVersion } from "../registry/registry.ts";
import { isNativeFile } from "../schemas/native.ts";
import type { Body, DecodeContext } from "./codec.ts";
import { announcedName, formatOfFile, likelyType, mediaTypeOf } from "./hints.ts";

// Binary formats have few marks of their own, and their bytes can look like anything. So metadata decides first.

export type BinaryFormat = "protobuf" | "avro" | "msgpack";

const NONE: readonly TypeVersion[] = [];
const MOST_REMEMBERED = 256;
const byContentType = new Map<string, BinaryFormat | null>();
const withBinarySchemas = new WeakMap<Registry, boolean>();

/** By the content type or, without one, the file's extension. */
export function declaredFormat(message: Message): BinaryFormat | undefined {
  const { contentType, fileName } = message.properties;
  if (contentType === "application/json") return undefined;
  if (!contentType) return fileName === undefined ? undefined : formatOfFile(fileName);
  let format = byContentType.get(contentType);
  if (format === undefined) {
    format = formatOfMediaType(mediaTypeOf(message));
    if (byContentType.size < MOST_REMEMBERED) byContentType.set(contentType, format);
  }
  return format ?? undefined;
}

function formatOfMediaType(mediaType: string): BinaryFormat | null {
  if (/[/+]json$/.test(mediaType)) return null;
  if (/protobuf|[/+]proto$/.test(mediaType)) return "protobuf";
  if (/(?:^|[/+.-])avro(?:$|[/+.-])/.test(mediaType)) return "avro";
  return /msgpack|messagepack/.test(mediaType) ? "msgpack" : null;
}

export function hasBinarySchema({ schemaFile }: TypeVersion): boolean {
  return schemaFile !== undefined && isNativeFile(schemaFile.path);
}

/** Whether nothing names the body's format, in a registry where a version's schema might. */
export function isLeftToSchemas(message: Message, { registry }: DecodeContext): boolean {
  if (!registry) return false;
  let hasAny = withBinarySchemas.get(registry);
  if (hasAny === undefined) {
    hasAny = registry.types.some(({ versions }) => versions.some(hasBinarySchema));
    withBinarySchemas.set(registry, hasAny);
  }
  return hasAny && ["", "application/octet-stream", "application/binary"].includes(mediaTypeOf(message));
}

/** Those that the metadata leaves open. Empty when it names no type. */
export function likelyVersions(message: Message, context: DecodeContext): readonly TypeVersion[] {
  const type = likelyType(message, context);
  if (!type) return [];
  const { version, versionHeader = VERSION_HEADER } = context.options?.tag ?? {};
  const stated =
    version ??
    context.registry?.find(announcedName(message, context) ?? "")?.version ??
    headerText(message.headers, versionHeader);
  const found = stated === undefined ? undefined : findVersion(type, stated);
  return found ? [found] : type.versions;
}

/** Whether a body that names no format is bare Protobuf or Avro, going by the type that its message names. */
export function isBinaryByItsType({ message, bytes }: Body, context: DecodeContext): boolean {
  if (!isLeftToSchemas(message, context)) return false;
  const versions = likelyVersions(message, context);
  if (!versions.some(hasBinarySchema) || isSelfDescribing(bytes, context)) return false;
  return versions.every(hasBinarySchema) || !isText(bytes);
}

/** The binary versions that a body with no format may be of, although it is JSON or XML after white space. */
export function rivalVersions({ message, bytes }: Body, context: DecodeContext): readonly TypeVersion[] {
  if (!((bytes[0] as number) <= 0x20) || !isLeftToSchemas(message, context)) return NONE;
  const versions = likelyVersions(message, context).filter(hasBinarySchema);
  return versions.length > 0 && isSelfDescribing(bytes, context) ? versions : NONE;
}

/** Whether the body is in the format that is declared. Producers label JSON wrongly, too. */
export function isAsDeclared(format: BinaryFormat, { message, bytes }: Body, context: DecodeContext): boolean {
  if (declaredFormat(message) !== format) return false;
  if (!isSelfDescribing(bytes, context)) return true;
  // In Avro, a line feed and "[1,2]" are also a text of five characters.
  return format !== "msgpack" && (bytes[0] as number) <= 0x20 && likelyVersions(message, context).some(hasBinarySchema);
}

/** Whole JSON, a Java stream, or XML with a declaration. */
function isSelfDescribing(bytes: Buffer, { limits }: DecodeContext): boolean {
  let start = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  while (bytes[start] === 0x20 || bytes[start] === 0x0a || bytes[start] === 0x0d || bytes[start] === 0x09) start++;
  const first = bytes[start];
  if (first === 0xac) return bytes.toString("hex", 0, 4) === "aced0005";
  if (first === 0x3c) return bytes.toString("latin1", start, start + 6) === "<?xml ";
  if ((first !== 0x7b && first !== 0x5b) || !isUtf8(bytes)) return false;
  try {
    parseJson(bytes.toString("utf8", start), limits);
    return true;
  } catch {
    return false;
  }
}

function isText(bytes: Buffer): boolean {
  const hasUtf16Mark = bytes.length >= 2 && [0xfffe, 0xfeff].includes(bytes.readUInt16BE(0));
  return hasUtf16Mark || !bytes.some((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x20));
}

export function hasSchemaIdHeader({ headers }: Message): boolean {
  return headers[SCHEMA_ID_HEADER] !== undefined;
}

export function hasAvroMark(bytes: Buffer): boolean {
  if (bytes[0] === 0xc3) return bytes[1] === 0x01 && bytes.length >= 10;
  return bytes[0] === 0x4f && bytes.toString("latin1", 0, 4) === "Obj\x01";
}
