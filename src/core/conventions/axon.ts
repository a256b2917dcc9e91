import { headerText } from "../messages/message.ts";
import type { ProducerConvention } from "./convention.ts";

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
    };
  },
};
