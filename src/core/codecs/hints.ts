import { headerText, type Message } from "../messages/message.ts";
import type { RegisteredType } from "../registry/registry.ts";
import type { DecodeContext } from "./codec.ts";

/** The type that a message names outside its body. It only picks a layout; identifying the message comes later. */
export function announcedType(message: Message, context: DecodeContext): RegisteredType | undefined {
  const name = announcedName(message, context);
  return name ? context.registry?.find(name)?.type : undefined;
}

export function announcedName({ properties, headers }: Message, { options }: DecodeContext): string | undefined {
  const { type, typeHeader } = options?.tag ?? {};
  return type ?? (typeHeader && headerText(headers, typeHeader)) ?? properties.type;
}

/** As `announcedType`, or else the one in a file name such as `shop.Order.0001.csv`. */
export function likelyType(message: Message, context: DecodeContext): RegisteredType | undefined {
  let type = announcedType(message, context);
  const parts = message.properties.fileName?.split(".") ?? [];
  for (; !type && parts.length > 0; parts.pop()) type = context.registry?.find(parts.join("."))?.type;
  return type;
}

/** In lower case and without parameters; empty when there is none. */
export function mediaTypeOf({ properties }: Message): string {
  return (properties.contentType?.split(";", 1)[0] ?? "").trim().toLowerCase();
}

/** Spring Cloud Stream's content type for Avro: all before the version, the subject within that, and the version. */
export const SPRING_AVRO = /^(application\/vnd\.([^\s;]+)\.v)(\d+)(?=\+avro\b)/i;

export const CSV_MEDIA_TYPES = ["text/csv", "application/csv", "text/tab-separated-values"];

export function hasBrotliExtension(fileName = ""): boolean {
  return /\.br$/i.test(fileName);
}

export function formatOfFile(fileName = ""): "protobuf" | "avro" | "msgpack" | undefined {
  const extension = /\.(pb|binpb|avro|msgpack)(?:\.(?:gz|zip|br))?$/i.exec(fileName)?.[1]?.toLowerCase();
  return extension?.endsWith("pb") ? "protobuf" : (extension as "avro" | "msgpack" | undefined);
}

/** The message with no file name to take for a tag. What the name's ending says of the body stays. */
export function withoutFileName(message: Message): Message {
  const { fileName, ...properties } = message.properties;
  if (hasCsvExtension(fileName)) properties.contentType ??= "text/csv";
  if (formatOfFile(fileName)) properties.contentType ??= `application/${formatOfFile(fileName)}`;
  if (hasBrotliExtension(fileName))
    properties.contentEncoding = ["br", properties.contentEncoding ?? []].flat().join(", ");
  return { ...message, properties };
}

function hasCsvExtension(fileName = ""): boolean {
  return /\.[ct]sv(?:\.(?:gz|zip|br))?$/i.test(fileName);
}

export function isDeclaredCsv(message: Message, { options }: DecodeContext): boolean {
  const hasExtension = hasCsvExtension(message.properties.fileName);
  return options?.csv !== undefined || hasExtension || CSV_MEDIA_TYPES.includes(mediaTypeOf(message));
}
