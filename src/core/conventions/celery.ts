import { FaultError } from "../../base/fault.ts";
import { mapMembers } from "../json/members.ts";
import { previewJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { headerText } from "../messages/message.ts";
import { cannotHold, type Notation, type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { envelopeHeaders } from "./envelope-headers.ts";

const OUTDATED = /^(?:task|argsrepr|kwargsrepr|compression)$/;
/** kombu's types whose value is text, and the text that each can read. */
const TEXT_TYPES = new Map([
  ["datetime", /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/],
  ["date", /^\d{4}-\d\d-\d\d$/],
  ["time", /^\d\d:\d\d/],
  ["decimal", /^[-+]?\d*\.?\d+(?:e[-+]?\d+)?$/i],
  ["bytes", /^/],
  ["base64", /^[A-Za-z\d+/]*={0,2}$/],
]);
const UUID = /^\w{8}(?:-\w{4}){3}-\w{12}$/;

/** Protocol 2 has the task in a header and the body `[args, kwargs, embed]`; protocol 1 has everything in the body. */
export const celery: ProducerConvention = {
  name: "celery",
  read({ message: { headers }, data }, { isPinned }) {
    const inHeader = headerText(headers, "task");
    const id = headerText(headers, "id") ?? textAt(data, "id");
    const hasArguments = isJsonObject(data) && (Array.isArray(data.args) || isJsonObject(data.kwargs));
    const name = inHeader ?? (hasArguments ? textAt(data, "task") : undefined);
    if (name === undefined || !(isPinned || (id && (hasArguments || Array.isArray(data))))) return undefined;
    const fields = isJsonObject(data) ? data : fieldsOfList(data);
    const { task: _task, args, kwargs, ...others } = fields ?? {};
    return {
      tags: tagsOf(name),
      open() {
        const payload = { args: args ?? [], kwargs: kwargs ?? {} };
        if (fields && Array.isArray(payload.args) && isJsonObject(payload.kwargs)) return { data: payload };
        throw new FaultError("UNDECODABLE", "Not a Celery task: the body must be [args, kwargs, embed]", {
          found: previewJson(data),
          expected: "an array of arguments and an object of keyword arguments",
        });
      },
      close({ data: payload, rename, header }) {
        const { args, kwargs } = argumentsOf(payload);
        if (Array.isArray(data)) return [args, kwargs, ...data.slice(2)];
        const fields = mapMembers(data, (value, key) => (key === "task" ? rename(name) : header(key as string, value)));
        return { ...(fields as JsonObject), args, kwargs };
      },
      plain: plainKombu,
      notation: kombuNotation,
      messageId: id,
      // A task keeps its id when it is retried.
      idScope: headerText(headers, "retries") ?? previewJson(others.retries ?? 0),
      headers: envelopeHeaders(others),
      outdatedHeaders: OUTDATED,
    };
  },
  /** A payload that is not `{args, kwargs}` becomes the keyword arguments, or the only argument. */
  write({ type, data, properties: { messageId, contentType } }) {
    const isCall =
      isJsonObject(data) && Array.isArray(data.args) && isJsonObject(data.kwargs) && Object.keys(data).length === 2;
    const { args, kwargs } = argumentsOf(isCall ? data : isJsonObject(data) ? { kwargs: data } : { args: [data] });
    const isPacked = contentType === "application/msgpack";
    // kombu knows MessagePack by this one name, and reads any body as text unless told otherwise.
    const format = isPacked
      ? { contentType: "application/x-msgpack", contentEncoding: "binary" }
      : { contentEncoding: "utf-8" };
    return {
      envelope: [args, kwargs, { callbacks: null, errbacks: null, chain: null, chord: null }],
      keepsFormat: isPacked,
      properties: { type: undefined, ...format, correlationId: messageId },
      headers: { lang: "py", task: type, id: messageId },
    };
  },
};

/** A task has no other fields, so a migration that makes one would lose it. */
function argumentsOf(payload: JsonValue): { args: JsonValue; kwargs: JsonValue } {
  const { args = [], kwargs = {}, ...others } = isJsonObject(payload) ? payload : { args: null };
  if (Array.isArray(args) && isJsonObject(kwargs) && Object.keys(others).length === 0) return { args, kwargs };
  return cannotHold(
    "Celery",
    "a list args, an object kwargs and nothing else",
    "Have the migration write under /args or /kwargs.",
  );
}

function fieldsOfList(data: JsonValue): JsonObject | undefined {
  if (!Array.isArray(data) || data.length < 2 || data.length > 3) return undefined;
  const [args = null, kwargs = null, embed = null] = data;
  return embed === null || isJsonObject(embed) ? { ...embed, args, kwargs } : undefined;
}

/** From 5.3, kombu writes dates, decimals, UUIDs and bytes as `{"__type__", "__value__"}`. Other types stay so. */
export function plainKombu(data: JsonValue): JsonValue {
  if (!isJsonObject(data) || typeof data.__type__ !== "string" || Object.keys(data).length !== 2)
    return mapMembers(data, plainKombu);
  const { __type__: type, __value__: value } = data;
  if (TEXT_TYPES.has(type) && typeof value === "string") return value;
  const parts = type === "uuid" && /^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/.exec(textAt(value, "hex") ?? "");
  return parts ? parts.slice(1).join("-") : data;
}

export function kombuNotation(sent: JsonValue): Notation | undefined {
  const type = textAt(sent, "__type__");
  const content = type === undefined ? sent : plainKombu(sent);
  if (typeof content !== "string" || !isJsonObject(sent)) return undefined;
  const write = (value: JsonValue): JsonValue | undefined => {
    if (value === content) return sent;
    if (typeof value !== "string" || !(TEXT_TYPES.get(type as string) ?? UUID).test(value)) return undefined;
    return { ...sent, __value__: type === "uuid" ? { hex: value.replaceAll("-", "") } : value };
  };
  return { content, write };
}
