import { isUtf8 } from "node:buffer";
import { FaultError } from "../../base/fault.ts";
import { type Limits, limitExceeded } from "../../base/limits.ts";
import { parseJson } from "../json/parse.ts";
import { stringifyJson } from "../json/stringify.ts";
import { type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { headerText, type Message, type MessageHeaders } from "../messages/message.ts";
import { envelopeHeaders } from "./envelope-headers.ts";

// Spring Cloud Stream can put the headers in front of the body: 0xFF and their number, then for each the length of its
// name in one byte, the name, the length of its JSON in four bytes, and the JSON.
const MARK = 0xff;
const FORMAT_HEADERS = ["originalContentType", "contentType"];

export interface Unembedded {
  /** As it would be with the broker's own headers. */
  message: Message;
  embedded: JsonObject;
}

/** Undefined for any other body, such as UTF-16 or a JPEG. Throws a FaultError for one that is cut short. */
export function withoutEmbeddedHeaders(
  message: Message,
  limits: Limits,
  isTaken: (message: Message) => boolean,
): Unembedded | undefined {
  const { body } = message;
  if (body[0] !== MARK || body[1] === 0xfe || isTaken(message)) return undefined;
  if (body.length > limits.bodyBytes) throw limitExceeded(`The body of ${body.length} bytes`, "bodyBytes", limits);
  const embedded: JsonObject = {};
  let at = 2;
  for (let index = 0; index < (body[1] ?? 0); index++) {
    const nameEnd = at + 1 + (body[at] ?? 0);
    const name = body.toString("utf8", at + 1, nameEnd);
    if (index === 0 && (!/^[!-~]+$/.test(name) || body[nameEnd] !== 0)) return undefined;
    at = nameEnd + 4 + (nameEnd + 4 <= body.length ? body.readUInt32BE(nameEnd) : 0);
    const value = at <= body.length ? jsonIn(body.subarray(nameEnd + 4, at), limits) : undefined;
    if (value === undefined) {
      throw new FaultError(
        "UNDECODABLE",
        `Header ${index + 1} of Spring Cloud Stream's embedded headers is cut short or is not JSON`,
        {
          remedy: "Set the producer's headerMode to headers.",
        },
      );
    }
    setOwn(embedded, name, value);
  }
  if (at === 2 && !/^[[{]/.test(body.toString("latin1", 2, 3))) return undefined;
  const headers = { ...message.headers, ...envelopeHeaders(embedded) };
  const contentType =
    FORMAT_HEADERS.map((name) => headerText(headers, name)).find(Boolean) ?? message.properties.contentType;
  for (const name of FORMAT_HEADERS) delete headers[name];
  return {
    message: { ...message, body: body.subarray(at), properties: { ...message.properties, contentType }, headers },
    embedded,
  };
}

/** The reverse, for a rewritten message. The headers that were embedded are so again, with their new values. */
export function withEmbeddedHeaders(rewritten: Message, { message, embedded }: Unembedded, sent: Message): Message {
  const headers: MessageHeaders = { ...rewritten.headers };
  const restated = <T>(name: string, value: T): T | string =>
    FORMAT_HEADERS.includes(name) && value === message.properties.contentType
      ? (rewritten.properties.contentType ?? value)
      : value;
  const parts = Object.entries(embedded).flatMap(([name, value]) => {
    const isChanged = headers[name] !== undefined && headers[name] !== message.headers[name];
    const json = Buffer.from(stringifyJson(isChanged ? headers[name] : restated(name, value)));
    if (!Object.hasOwn(sent.headers, name)) delete headers[name];
    const length = Buffer.alloc(4);
    length.writeUInt32BE(json.length);
    return [Buffer.of(Buffer.byteLength(name)), Buffer.from(name), length, json];
  });
  for (const name of FORMAT_HEADERS)
    if (sent.headers[name] !== undefined) headers[name] = restated(name, sent.headers[name]);
  const { contentType: _inner, ...properties } = rewritten.properties;
  const contentType = restated("contentType", sent.properties.contentType);
  return {
    ...rewritten,
    body: Buffer.concat([Buffer.of(MARK, Object.keys(embedded).length), ...parts, rewritten.body]),
    properties: contentType === undefined ? properties : { ...properties, contentType },
    headers,
    isJson: false,
  };
}

function jsonIn(bytes: Buffer, limits: Limits): JsonValue | undefined {
  try {
    return isUtf8(bytes) ? parseJson(bytes.toString(), limits) : undefined;
  } catch (thrown) {
    if (thrown instanceof FaultError && thrown.fault.code === "UNDECODABLE") return undefined;
    throw thrown;
  }
}
