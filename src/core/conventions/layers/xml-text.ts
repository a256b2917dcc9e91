import { isWritableText } from "../../codecs/binary/values.ts";
import type { JsonValue } from "../../json/value.ts";
import { mayMean } from "../../schemas/navigate.ts";
import type { ConventionContext } from "../convention.ts";
import type { Layer } from "./layer.ts";

const XML_START = /^\ufeff?\s*<(?:\?xml\s|[A-Za-z_][\w.:-]*[\s/>])/;

/** A string that holds XML, which is how a CloudEvent in JSON has XML as its data. */
export function xmlText(data: JsonValue, { decode }: ConventionContext): Layer | undefined {
  if (typeof data !== "string" || !XML_START.test(data) || !data.trimEnd().endsWith(">")) return undefined;
  if (!isWritableText(data)) return undefined;
  return {
    tags: [],
    path: [],
    isDescribedBy: (schema) => mayMean(schema, "string"),
    open: () => decode(Buffer.from(data), "application/xml; charset=utf-8"),
    close: ({ bytes }) => bytes().toString(),
  };
}
