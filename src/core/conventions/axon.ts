import { headerText } from "../messages/message.ts";
import type { ProducerConvention } from "./convention.ts";
import { NO_TYPE_PROPERTY, timeOf } from "./convention.ts";

const OUTDATED = /^axon-message-(?:type|revision)$/;

export const axon: ProducerConvention = {
  name: "axon",
  markingHeaders: ["axon-message-type"],
  read({ message: { headers } }) {
    const name = headerText(headers, "axon-message-type");
    if (name === undefined) return undefined;
    return {
      tags: [{ name, version: headerText(headers, "axon-message-revision") }],
      messageId: headerText(headers, "axon-message-id"),
      correlationId: headerText(headers, "axon-metadata-correlationId"),
      outdatedHeaders: OUTDATED,
      versionHeader: "axon-message-revision",
    };
  },
  write: ({ type, version, properties }) => ({
    properties: NO_TYPE_PROPERTY,
    headers: {
      "axon-message-type": type,
      "axon-message-revision": version,
      "axon-message-id": properties.messageId,
      "axon-message-timestamp": timeOf(properties),
    },
  }),
};
