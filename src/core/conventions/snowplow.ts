import { isJsonObject } from "../json/value.ts";
import { cannotHold, NO_TYPE_PROPERTY, type ProducerConvention, textAt } from "./convention.ts";

const IGLU_URI = /^iglu:([^/]+\/[^/]+)\/[^/]+\/(\d+-\d+-\d+)$/;

/** Self-describing JSON: `{"schema": "iglu:com.acme/placed/jsonschema/1-0-2", "data": {…}}`. */
export const snowplow: ProducerConvention = {
  name: "snowplow",
  read({ data }) {
    const [, name, version] = IGLU_URI.exec(textAt(data, "schema") ?? "") ?? [];
    if (!name || !isJsonObject(data) || data.data === undefined || Object.keys(data).length !== 2) return undefined;
    return {
      tags: [{ name, version }],
      open: () => ({ data: data.data ?? null }),
      close: (replacement) => ({
        ...data,
        schema: (data.schema as string).replace(/[^/]+$/, schemaVer(replacement.version)),
        data: replacement.data,
      }),
    };
  },
  write({ type, version, data }) {
    const name = type.includes("/") ? type : type.replace(/\.([^.]+)$/, "/$1");
    if (name.split("/").length !== 2)
      cannotHold("Snowplow", "a name such as com.acme/placed", "Set the destination's typeName.");
    return {
      envelope: { schema: `iglu:${name}/jsonschema/${schemaVer(version)}`, data },
      properties: NO_TYPE_PROPERTY,
    };
  },
};

/** Three numbers joined by dashes. */
function schemaVer(version: string): string {
  const parts = version.split(/[.-]/);
  if (parts.length > 3) cannotHold("Snowplow", "a version of at most three numbers", "Name the version like 1-0-2.");
  return [...parts, "0", "0"].slice(0, 3).join("-");
}
