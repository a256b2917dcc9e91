import { headerText } from "../messages/message.ts";
import { type ProducerConvention, tagsOf } from "./convention.ts";
import { jsonNetNotation, plainJsonNet } from "./json-net.ts";

const OUTDATED = /^rbs2-(?:msg-type|content-type|content-encoding)$/;

export const rebus: ProducerConvention = {
  name: "rebus",
  markingHeaders: ["rbs2-msg-type"],
  read({ message: { headers } }, { limits }) {
    const name = headerText(headers, "rbs2-msg-type");
    if (name === undefined) return undefined;
    return {
      tags: tagsOf(name),
      plain: (data) => plainJsonNet(data, limits),
      notation: jsonNetNotation,
      messageId: headerText(headers, "rbs2-msg-id"),
      correlationId: headerText(headers, "rbs2-corr-id"),
      outdatedHeaders: OUTDATED,
    };
  },
  write: ({ type, properties }) => ({
    properties: { type: undefined, contentEncoding: "utf-8" },
    headers: {
      "rbs2-msg-type": type,
      "rbs2-content-type": `${properties.contentType};charset=utf-8`,
      "rbs2-msg-id": properties.messageId,
      "rbs2-corr-id": properties.correlationId,
    },
  }),
};
