import { stringifyJson } from "../json/stringify.ts";
import { type JsonValue, setOwn } from "../json/value.ts";
import type { MessageHeaders } from "../messages/message.ts";

/** An envelope's fields as headers. Nulls are left out; arrays, objects and exact numbers become JSON text. */
export function envelopeHeaders(fields: Iterable<[name: string, value: JsonValue | undefined]>): MessageHeaders {
  const headers: MessageHeaders = {};
  for (const [name, value] of fields) {
    if (value !== undefined && value !== null)
      setOwn(headers, name, typeof value === "object" ? stringifyJson(value) : value);
  }
  return headers;
}
