import { headerText } from "../messages/message.ts";
import { type ProducerConvention, tagsOf } from "./convention.ts";
import { jsonNetNotation, plainJsonNet } from "./json-net.ts";

export const TYPES = "NServiceBus.EnclosedMessageTypes";
const OUTDATED = /^NServiceBus\.(?:EnclosedMessageTypes|ContentType)$/;

export const nServiceBus: ProducerConvention = {
  name: "nservicebus",
  markingHeaders: [TYPES],
  read({ message: { headers } }, { limits }) {
    const joined = headerText(headers, TYPES);
    if (joined === undefined) return undefined;
    return {
      // A message declared as an interface is sent as a generated class.
      tags: tagsOf(...joined.split(";").map((name) => name.replace(/__impl(?=,|$)/, ""))),
      plain: (data) => plainJsonNet(data, limits),
      notation: jsonNetNotation,
      messageId: headerText(headers, "NServiceBus.MessageId"),
      correlationId: headerText(headers, "NServiceBus.CorrelationId"),
      outdatedHeaders: OUTDATED,
    };
  },
  write({ type, properties }) {
    // NServiceBus finds its XML serializer by this spelling alone.
    const contentType = properties.contentType === "application/xml" ? "text/xml" : properties.contentType;
    return {
      properties: { contentType },
      headers: {
        [TYPES]: type,
        "NServiceBus.ContentType": contentType,
        "NServiceBus.MessageId": properties.messageId,
        "NServiceBus.CorrelationId": properties.correlationId,
      },
    };
  },
};
