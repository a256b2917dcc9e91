import { mapMembers } from "../json/members.ts";
import { isJsonObject } from "../json/value.ts";
import { headerText } from "../messages/message.ts";
import { hasMediaType, type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { envelopeHeaders } from "./envelope-headers.ts";
import { jsonNetNotation, plainJsonNet } from "./json-net.ts";

const URN = "urn:message:";
const GUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const OUTDATED = /^MT-MessageType$/;
/** Envelope fields, and the headers that hold them in MassTransit's raw JSON. */
const CARRIED = {
  requestId: "RequestId",
  conversationId: "ConversationId",
  initiatorId: "InitiatorId",
  sourceAddress: "MT-Source-Address",
  responseAddress: "MT-Response-Address",
  faultAddress: "MT-Fault-Address",
  sentTime: "MT-SentTime",
  expirationTime: "MT-ExpirationTime",
};

export const massTransit: ProducerConvention = {
  name: "masstransit",
  markingHeaders: ["MT-MessageType"],
  read({ message, data }, { limits, isPinned }) {
    if (isJsonObject(data) && Array.isArray(data.messageType) && data.message !== undefined) {
      const urns = data.messageType.filter((urn) => typeof urn === "string");
      if (isPinned || urns[0]?.startsWith(URN) || hasMediaType(message, "application/vnd.masstransit+json")) {
        return {
          tags: tagsOf(...urns.flatMap(spellings)),
          open: () => ({ data: data.message ?? null }),
          close: ({ data: message, rename, header }) =>
            mapMembers(data, (value, field) => {
              if (field === "message") return message;
              if (field === "headers") return mapMembers(value, (each, name) => header(String(name), each));
              if (field !== "messageType") return value;
              return mapMembers(value, (urn) => (typeof urn === "string" ? rename(urn) : urn));
            }),
          plain: (payload) => plainJsonNet(payload, limits),
          notation: jsonNetNotation,
          messageId: textAt(data, "messageId"),
          correlationId: textAt(data, "correlationId"),
          headers: {
            ...envelopeHeaders(isJsonObject(data.headers) ? data.headers : {}),
            ...envelopeHeaders(
              Object.fromEntries(Object.entries(CARRIED).map(([field, header]) => [header, textAt(data, field)])),
            ),
          },
          outdatedHeaders: OUTDATED,
        };
      }
    }
    const joined = headerText(message.headers, "MT-MessageType");
    if (joined === undefined) return undefined;
    return {
      tags: tagsOf(...joined.split(";").flatMap(spellings)),
      plain: (payload) => plainJsonNet(payload, limits),
      notation: jsonNetNotation,
      messageId: headerText(message.headers, "MessageId"),
      correlationId: headerText(message.headers, "CorrelationId"),
      outdatedHeaders: OUTDATED,
    };
  },
  write({ type, data, properties, headers }) {
    // A colon parts the namespace from the name.
    const urn = type.startsWith("urn:") ? type : URN + (type.includes(":") ? type : type.replace(/\.([^.]+)$/, ":$1"));
    const carried = Object.entries(CARRIED).flatMap(([field, header]) => {
      const value = headerText(headers, header);
      return value === undefined ? [] : [[field, value]];
    });
    // MassTransit fails a message whose ids are no GUIDs. Others stay in the properties.
    const ids = (["messageId", "correlationId"] as const).flatMap((id) =>
      GUID.test(properties[id] ?? "") ? [[id, properties[id]]] : [],
    );
    return {
      envelope: { ...Object.fromEntries([...ids, ...carried]), messageType: [urn], message: data },
      properties: { type: undefined, contentType: "application/vnd.masstransit+json" },
    };
  },
};

function spellings(urn: string): string[] {
  return urn.startsWith(URN) ? [urn.slice(URN.length), urn] : [urn];
}
