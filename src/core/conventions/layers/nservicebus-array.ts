import { itemMaker } from "../../codecs/batch.ts";
import { stringifyJson } from "../../json/stringify.ts";
import { isJsonObject } from "../../json/value.ts";
import { headerText } from "../../messages/message.ts";
import { mayMean } from "../../schemas/navigate.ts";
import { textAt } from "../convention.ts";
import { nServiceBus, TYPES } from "../nservicebus.ts";
import type { LayerConvention } from "./layer.ts";

const ID = "NServiceBus.MessageId";

/** Before version 5, a body was an array of messages, mostly of one. */
export const nServiceBusArray: LayerConvention = {
  name: nServiceBus.name,
  read({ message, data }) {
    const isMarked = headerText(message.headers, TYPES) !== undefined;
    if (!isMarked || !Array.isArray(data) || data.length === 0 || !data.every(isJsonObject)) return undefined;
    return {
      tags: [],
      path: ["0"],
      isDescribedBy: (schema) => mayMean(schema, "array"),
      open: () => ({ data: data[0] ?? null }),
      close: ({ data: item }) => [item],
      items:
        data.length === 1
          ? undefined
          : () => {
              const makeItem = itemMaker(message, data.length, { contentType: "application/json" });
              const id = headerText(message.headers, ID);
              return data.map((each, index) => {
                const item = makeItem(Buffer.from(stringifyJson([each])), index);
                // The header lists the types of all the items.
                const type = textAt(each, "$type");
                const headers = {
                  ...item.headers,
                  ...(type && { [TYPES]: type }),
                  ...(id && index > 0 && { [ID]: `${id}#${index + 1}` }),
                };
                const properties = type && item.properties.type ? { ...item.properties, type } : item.properties;
                return { ...item, headers, properties };
              });
            },
    };
  },
};
