import type { JsonObject, ProducerConvention } from "upcaster";

/** An envelope such as `{"topic": "crm.Customer", "revision": "2", "payload": {…}}`. */
export const topicConvention: ProducerConvention = {
  name: "topic",

  read({ data }) {
    const { topic, revision, payload } = (data ?? {}) as JsonObject;
    if (typeof topic !== "string" || typeof revision !== "string" || payload === undefined) return undefined;
    return {
      tags: [{ name: topic, version: revision }],
      open: () => ({ data: payload }),
      close: (migrated) => ({
        ...(data as JsonObject),
        topic: migrated.rename(topic),
        revision: migrated.version,
        payload: migrated.data,
      }),
    };
  },

  write: ({ type, version, data }) => ({
    envelope: { topic: type, revision: version, payload: data },
    properties: { type: undefined },
  }),
};
