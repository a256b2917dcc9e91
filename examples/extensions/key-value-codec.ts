import { type Codec, FaultError, type JsonObject } from "upcaster";
import { z } from "zod";

const MEDIA_TYPE = "text/x-key-value";
const settingsShape = z.strictObject({ separator: z.string().min(1) });

/** Bodies such as `id=7;name=Ada Lovelace`. Every value is text. A type may choose another separator than `;`. */
export const keyValueCodec: Codec = {
  name: "key-value",
  mediaTypes: [MEDIA_TYPE],
  typeKeys: { keyValue: settingsShape },

  // v1.fields has one field on each line: its name and, after a space, a pattern if it has one.
  schemaFiles: {
    suffix: ".fields",
    toJsonSchema(text) {
      const fields = text.split("\n").flatMap((line) => {
        const [, name, pattern] = /^(\w+)(?: (.+))?$/.exec(line) ?? [];
        if (!name && line.trim() !== "") throw new Error(`"${line}" does not start with a field's name`);
        return name ? [[name, pattern ? { type: "string", pattern } : { type: "string" }] as const] : [];
      });
      return { type: "object", required: fields.map(([name]) => name), properties: Object.fromEntries(fields) };
    },
  },

  recognises: ({ message }) => message.properties.contentType === MEDIA_TYPE,

  decode(body) {
    const text = body.text().trimEnd();
    return [
      {
        message: body.message,
        data: null,
        // The separator depends on the type, which is not known yet.
        readAs({ type }) {
          const settings = type.settings.keyValue as z.output<typeof settingsShape> | undefined;
          return readPairs(text.split(settings?.separator ?? ";"));
        },
      },
    ];
  },
};

function readPairs(pairs: readonly string[]): JsonObject {
  const fields = new Map<string, string>();
  for (const [index, pair] of pairs.entries()) {
    const [, key, value] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    if (key === undefined || value === undefined || fields.has(key))
      throw new FaultError("UNDECODABLE", `Part ${index + 1} is not key=value with a new key`);
    fields.set(key, value);
  }
  return Object.fromEntries(fields);
}
