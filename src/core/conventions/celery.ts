import { FaultError } from "../../base/fault.ts";
import { mapMembers } from "../json/members.ts";
import { previewJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { headerText } from "../messages/message.ts";
import { type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { envelopeHeaders } from "./envelope-headers.ts";

const OUTDATED = /^(?:task|argsrepr|kwargsrepr|compression)$/;
const TEXT_TYPES = new Set(["datetime", "date", "time", "decimal", "bytes", "base64"]);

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
      plain: plainKombu,
      messageId: id,
      // A task keeps its id when it is retried.
      idScope: headerText(headers, "retries") ?? previewJson(others.retries ?? 0),
      headers: envelopeHeaders(others),
      outdatedHeaders: OUTDATED,
    };
  },
};

function fieldsOfList(data: JsonValue): JsonObject | undefined {
  if (!Array.isArray(data) || data.length < 2 || data.length > 3) return undefined;
  const [args = null, kwargs = null, embed = null] = data;
  return embed === null || isJsonObject(embed) ? { ...embed, args, kwargs } : undefined;
}

/** From 5.3, kombu writes dates, decimals, UUIDs and bytes as `{"__type__", "__value__"}`. Other types stay so. */
function plainKombu(data: JsonValue): JsonValue {
  if (!isJsonObject(data) || typeof data.__type__ !== "string" || Object.keys(data).length !== 2)
    return mapMembers(data, plainKombu);
  const { __type__: type, __value__: value } = data;
  if (TEXT_TYPES.has(type) && typeof value === "string") return value;
  const parts = type === "uuid" && /^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/.exec(textAt(value, "hex") ?? "");
  return parts ? parts.slice(1).join("-") : data;
}
