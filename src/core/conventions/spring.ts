import { headerText } from "../messages/message.ts";
import { type ProducerConvention, tagsOf } from "./convention.ts";

const OUTDATED = /^__(?:Content|Key)?TypeId__$/;
/** A list or map whose element type was erased says nothing about the message. */
const ERASED = /^(?:java\.[\w.$]+|Hashtable)(?:<(?:.*,)?java\.lang\.Object>)?$/;

export const spring: ProducerConvention = {
  name: "spring",
  markingHeaders: ["__TypeId__"],
  read({ message: { headers } }) {
    const type = headerText(headers, "__TypeId__");
    if (type === undefined) return undefined;
    const element = headerText(headers, "__ContentTypeId__");
    const key = headerText(headers, "__KeyTypeId__");
    const name = element === undefined ? type : `${type}<${key === undefined ? "" : `${key},`}${element}>`;
    return {
      tags: element === undefined ? tagsOf(type) : tagsOf(name, type),
      confidence: ERASED.test(name) ? "likely" : "certain",
      outdatedHeaders: OUTDATED,
    };
  },
  write: ({ type }) => ({ properties: { type: undefined, contentEncoding: "UTF-8" }, headers: { __TypeId__: type } }),
};
