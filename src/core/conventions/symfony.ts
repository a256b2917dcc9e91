import { headerText } from "../messages/message.ts";
import { NO_TYPE_PROPERTY, type ProducerConvention, tagsOf } from "./convention.ts";

const OUTDATED = /^(?:type|X-Message-Stamp-.*\\Serialize(?:r|dMessage)Stamp)$/;

/** Messenger's JSON serializer. Anyone may send a header called `type`, so only a PHP name or a stamp is certain. */
export const symfony: ProducerConvention = {
  name: "symfony",
  read({ message: { headers } }, { isPinned, knows }) {
    const name = headerText(headers, "type");
    if (name === undefined) return undefined;
    const isCertain =
      isPinned || name.includes("\\") || Object.keys(headers).some((header) => header.startsWith("X-Message-Stamp-"));
    return {
      tags: tagsOf(name),
      confidence: isCertain ? "certain" : "hint",
      outdatedHeaders: isCertain || knows(name) ? OUTDATED : undefined,
      writesEmptyMapAsList: isCertain,
    };
  },
  /** PHP parts a class name with backslashes. */
  write: ({ type }) => ({ properties: NO_TYPE_PROPERTY, headers: { type: type.replaceAll(".", "\\") } }),
};
