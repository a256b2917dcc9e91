import { Decimal } from "../json/decimal.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { HeaderValue, MessageHeaders } from "./message.ts";

const TAGS = new Set(["$bytes", "$long", "$double", "$table"]);

/** Headers as plain JSON. What JSON lacks becomes an object with one key: `$bytes`, `$long`, `$double` or `$table`. */
export function headersToJson(headers: Readonly<MessageHeaders>): JsonObject {
  const json: JsonObject = {};
  for (const name in headers) if (headers[name] !== undefined) setOwn(json, name, valueToJson(headers[name]));
  return json;
}

export function headersFromJson(json: JsonObject): MessageHeaders {
  return Object.fromEntries(Object.entries(json).map(([name, value]) => [name, valueFromJson(value)]));
}

function valueToJson(value: HeaderValue): JsonValue {
  if (typeof value === "bigint") return { $long: String(value) };
  if (typeof value === "number" && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) return { $double: String(value) };
  if (Object.is(value, -0)) return { $double: "-0" };
  if (typeof value !== "object" || value === null) return value;
  if (Buffer.isBuffer(value)) return { $bytes: value.toString("base64") };
  if (Array.isArray(value)) return value.map(valueToJson);
  const table = headersToJson(value);
  return tagOf(table) ? { $table: table } : table;
}

function valueFromJson(json: JsonValue): HeaderValue {
  if (json instanceof Decimal) return json.isInteger() ? json.toBigInt() : json.text;
  if (Array.isArray(json)) return json.map(valueFromJson);
  if (!isJsonObject(json)) return json;
  const tag = tagOf(json);
  const tagged = tag && json[tag];
  if (tag === "$table" && isJsonObject(tagged)) return headersFromJson(tagged);
  if (typeof tagged === "string") {
    if (tag === "$bytes") return Buffer.from(tagged, "base64");
    if (tag === "$long" && /^-?\d+$/.test(tagged)) return BigInt(tagged);
    if (tag === "$double") return Number(tagged);
  }
  return headersFromJson(json);
}

function tagOf(table: JsonObject): string | undefined {
  const [only, ...others] = Object.keys(table);
  return only !== undefined && others.length === 0 && TAGS.has(only) ? only : undefined;
}
