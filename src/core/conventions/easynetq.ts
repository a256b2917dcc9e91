import { headerText } from "../messages/message.ts";
import { type ProducerConvention, tagsOf } from "./convention.ts";
import { jsonNetNotation, plainJsonNet } from "./json-net.ts";

const ALTERNATIVES = "Alternative-Message-Types";
const OUTDATED = /^Alternative-Message-Types$/;
/** `Acme.Placed:Acme.Contracts`. Narrow, so that a name such as `order:created` is not cut short. */
const LEGACY_NAME = /^([A-Z]\w*(?:[.+]\w+)+):[A-Z][\w.]*$/;

export const easyNetQ: ProducerConvention = {
  name: "easynetq",
  markingHeaders: [ALTERNATIVES],
  read({ message: { properties, headers } }, { limits, isPinned }) {
    const { type } = properties;
    const superseded = headerText(headers, ALTERNATIVES)?.split(";");
    if (!type || !(isPinned || superseded || type.includes(", ") || LEGACY_NAME.test(type))) return undefined;
    return {
      tags: tagsOf(...[type, ...(superseded ?? [])].map((name) => name.replace(LEGACY_NAME, "$1"))),
      plain: (data) => plainJsonNet(data, limits),
      notation: jsonNetNotation,
      outdatedHeaders: OUTDATED,
    };
  },
  write: () => ({}),
};
