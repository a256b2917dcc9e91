import { FaultError } from "../../base/fault.ts";
import { markedCharset } from "../messages/charset.ts";
import type { Body } from "./codec.ts";
import { mediaTypeOf } from "./hints.ts";

interface Refused {
  name: string;
  /** Tested on the first bytes, as Latin-1. */
  start?: RegExp;
  mediaType: RegExp;
  remedy: string;
}

const REFUSED: readonly Refused[] = [
  {
    name: "a Python pickle",
    // biome-ignore lint/suspicious/noControlCharactersInRegex: the protocol number is one
    start: /^(?:\x80[\x02-\x05]|\(+[dl]p\d+\n|ccopy_?reg\n)/,
    mediaType: /pickle|python-serialize/,
    remedy: 'In Celery, set task_serializer = "json"; in kombu, publish with serializer="json".',
  },
  {
    name: "PHP serialization",
    // Symfony escapes the quotes, and turns to base64 when the text is not UTF-8.
    start: /^(?:[OCE]:\d+:\\?"|a:\d+:\{|s:\d+:\\?"|Tzo[w-z0-5][A-Za-z\d+/]{30})/,
    mediaType: /php[-.]?serialized/,
    remedy: "In Symfony Messenger, set the transport's serializer to messenger.transport.symfony_serializer.",
  },
  {
    name: ".NET BinaryFormatter data",
    // biome-ignore lint/suspicious/noControlCharactersInRegex: the header is binary
    start: /^\x00\x01\x00\x00\x00\xff\xff\xff\xff/,
    mediaType: /dotnet-serialized/,
    remedy: "Have the producer use System.Text.Json or Json.NET.",
  },
  { name: "YAML", mediaType: /yaml/, remedy: 'In Celery, set task_serializer = "json".' },
];

/** Throws a FaultError that names the format, when the body is in one that is known and not read. */
export function refuseByName(body: Body): void {
  const { bytes, message } = body;
  const start = bytes.toString("latin1", 0, 200);
  const unmarked = markedCharset(bytes) ? start.replace(/^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, "") : start;
  const mediaType = mediaTypeOf(message);
  const refused =
    REFUSED.find((format) => format.start?.test(start) || format.start?.test(unmarked)) ??
    REFUSED.find((format) => format.mediaType.test(mediaType));
  if (!refused) return;
  throw new FaultError("UNDECODABLE", `The body is ${refused.name}, which is not read`, {
    found: refused.name,
    expected: "JSON",
    remedy: `Switch the producer to JSON. ${refused.remedy}`,
  });
}
