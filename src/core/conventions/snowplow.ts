import { isJsonObject } from "../json/value.ts";
import { type ProducerConvention, textAt } from "./convention.ts";

const IGLU_URI = /^iglu:([^/]+\/[^/]+)\/[^/]+\/(\d+-\d+-\d+)$/;

/** Self-describing JSON: `{"schema": "iglu:com.acme/placed/jsonschema/1-0-2", "data": {…}}`. */
export const snowplow: ProducerConvention = {
  name: "snowplow",
  read({ data }) {
    const [, name, version] = IGLU_URI.exec(textAt(data, "schema") ?? "") ?? [];
    if (!name || !isJsonObject(data) || data.data === undefined || Object.keys(data).length !== 2) return undefined;
    return { tags: [{ name, version }], open: () => ({ data: data.data ?? null }) };
  },
};
