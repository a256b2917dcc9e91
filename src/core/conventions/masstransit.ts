import { isJsonObject } from "../json/value.ts";
import { headerText } from "../messages/message.ts";
import { hasMediaType, type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { envelopeHeaders } from "./envelope-headers.ts";
import { plainJsonNet } from "./json-net.ts";

const URN = "urn:message:";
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
          plain: (payload) => plainJsonNet(payload, limits),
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
      messageId: headerText(message.headers, "MessageId"),
      correlationId: headerText(message.headers, "CorrelationId"),
      outdatedHeaders: OUTDATED,
    };
  },
};

function spellings(urn: string): string[] {
  return urn.startsWith(URN) ? [urn.slice(URN.length), urn] : [urn];
}
