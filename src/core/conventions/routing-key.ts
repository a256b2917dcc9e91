import { type ProducerConvention, tagsOf } from "./convention.ts";

/** Nearly every message has a routing key, so unless it is pinned it counts only when it names a type. */
export const routingKey: ProducerConvention = {
  name: "routing-key",
  read({ message: { properties } }, { isPinned, knows }) {
    const key = properties.routingKey;
    if (!key || !(isPinned || knows(key))) return undefined;
    return { tags: tagsOf(key), confidence: isPinned ? "certain" : "hint" };
  },
  write: ({ type }) => ({ properties: { type: undefined, routingKey: type } }),
};
