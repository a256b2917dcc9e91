import { currentBudget } from "../json/budget.ts";
import { stringifyJson } from "../json/stringify.ts";
import { type JsonValue, setOwn } from "../json/value.ts";
import type { MessageHeaders } from "../messages/message.ts";

/** A header is copied for each reading and destination, and again when it is sent. */
const HEADER_BYTES = 512;

/** An envelope's fields as headers. Nulls are left out; arrays, objects and exact numbers become JSON text. */
export function envelopeHeaders(
  fields: Readonly<Record<string, JsonValue | undefined>>,
  nameOf = (field: string): string => field,
): MessageHeaders {
  const budget = currentBudget();
  const headers: MessageHeaders = {};
  for (const field in fields) {
    const value = fields[field];
    if (value === undefined || value === null) continue;
    budget.take(HEADER_BYTES);
    setOwn(headers, nameOf(field), typeof value === "object" ? stringifyJson(value) : value);
  }
  return headers;
}
