import { isUtf8 } from "node:buffer";
import { z } from "zod";
import { FaultError } from "../../base/fault.ts";
import { checkShape, describeProblem, formatShape, type Problem } from "../../base/problems.ts";
import { Decimal } from "../json/decimal.ts";
import { parseJson } from "../json/parse.ts";
import { stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { decodeText } from "./charset.ts";
import { headersFromJson, headersToJson } from "./header-json.ts";
import type { Message, MessageProperties } from "./message.ts";

/** A record without `format` is format 1. */
const RECORD_FORMAT = 1;

/** The content type of a line that should have been a record. Such a message always fails, with the reason. */
export const BROKEN_RECORD_TYPE = "application/vnd.upcaster.broken-record";

/** The file form of a message. */
export interface MessageRecord {
  properties: MessageProperties;
  headers: JsonObject;
  body?: string;
  bodyBase64?: string;
}

const text = z.union([z.string(), z.number(), z.instanceof(Decimal)], "expected a string").transform(String);
const TEXT_PROPERTIES = [
  "type",
  "contentType",
  "contentEncoding",
  "messageId",
  "correlationId",
  "replyTo",
  "expiration",
];
const ORIGIN_PROPERTIES = ["appId", "userId", "exchange", "routingKey", "fileName", "headerTypes", "recordKey"];
const NUMBER_PROPERTIES = ["timestamp", "priority", "deliveryMode", "recordTime", "partition", "offset"];
const JOB_PROPERTIES = ["jobOptions", "jobIdentity", "awaitingJob"];

const recordShape = z.object({
  format: formatShape(RECORD_FORMAT),
  properties: z
    .looseObject({
      ...Object.fromEntries(
        [...TEXT_PROPERTIES, ...ORIGIN_PROPERTIES, ...JOB_PROPERTIES].map((name) => [name, text.nullish()]),
      ),
      ...Object.fromEntries(NUMBER_PROPERTIES.map((name) => [name, z.number().nullish()])),
      tombstone: z.boolean().nullish(),
    })
    .nullish(),
  headers: z.custom<JsonObject>(isJsonObject, "expected an object").nullish(),
  body: z.string("expected the body as a string").optional(),
  bodyBase64: z.base64().optional(),
});

export function toRecord({ body, properties, headers }: Message): MessageRecord {
  const content = isUtf8(body) ? { body: body.toString() } : { bodyBase64: body.toString("base64") };
  return { properties, headers: headersToJson(headers), ...content };
}

/** Throws a FaultError that names the offending key. */
export function fromRecord(json: JsonValue | MessageRecord): Message {
  const problems: Problem[] = [];
  const record = checkShape(recordShape, json, { file: "" }, problems);
  if (!record || (record.body === undefined) === (record.bodyBase64 === undefined)) {
    const reason = problems.map(describeProblem).join("; ") || 'it needs exactly one of "body" and "bodyBase64"';
    throw new FaultError("UNDECODABLE", `Not a message record: ${reason}`, {
      remedy: 'Write each line as {"properties":{"type":"…"},"headers":{},"body":"…"}.',
    });
  }
  return {
    body: record.body === undefined ? Buffer.from(record.bodyBase64 ?? "", "base64") : Buffer.from(record.body),
    properties: Object.fromEntries(Object.entries(record.properties ?? {}).filter(([, value]) => value != null)),
    headers: headersFromJson(record.headers ?? {}),
  };
}

/** One line of an `.ndjson` file, with its line end. */
export function recordLine(message: Message): string {
  return `${stringifyJson(toRecord(message))}\n`;
}

/** Throws a FaultError when the line is no record. */
export function parseRecordLine(line: Buffer): Message {
  return fromRecord(parseJson(decodeText(line)));
}

/** Never throws: a line that is no record becomes a message of BROKEN_RECORD_TYPE, so that it is kept and reported. */
export function messageFromLine(line: Buffer): Message {
  try {
    return parseRecordLine(line);
  } catch {
    return { body: line, properties: { contentType: BROKEN_RECORD_TYPE }, headers: {} };
  }
}
