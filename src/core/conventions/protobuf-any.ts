import { isJsonObject } from "../json/value.ts";
import { NO_TYPE_PROPERTY, type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { withTag } from "./jackson.ts";

/** These have a JSON form that is no object of fields, and so sit under `value`. */
const WELL_KNOWN = /^google\.protobuf\.(?:Any|Timestamp|Duration|Struct|FieldMask|\w*Value)$/;

export const protobufAny: ProducerConvention = {
  name: "protobuf-any",
  read({ data }) {
    const url = textAt(data, "@type");
    if (!url?.includes("/") || !isJsonObject(data) || Object.hasOwn(data, "@context")) return undefined;
    const name = url.slice(url.lastIndexOf("/") + 1);
    const { value } = data;
    const isWrapped = WELL_KNOWN.test(name) && value !== undefined && Object.keys(data).length === 2;
    return {
      tags: tagsOf(name, url),
      confidence: url.startsWith("type.googleapis.com/") ? "certain" : "likely",
      open: isWrapped ? () => ({ data: value }) : undefined,
      close: (replacement) => ({ "@type": replacement.rename(url), value: replacement.data }),
      tagKey: isWrapped ? undefined : { name: "@type", atAnyDepth: false },
    };
  },
  write: ({ type, data }) => ({
    envelope: withTag("@type", type.includes("/") ? type : `type.googleapis.com/${type}`, data),
    properties: NO_TYPE_PROPERTY,
  }),
};
