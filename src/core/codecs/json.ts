import { encodeJson } from "../json/encode.ts";
import { parseJson } from "../json/parse.ts";
import type { Codec } from "./codec.ts";

export const jsonCodec: Codec = {
  name: "json",
  mediaTypes: ["application/json", "text/json"],
  // A body that starts with a quote can be CSV. It is read as JSON when no other format takes it.
  recognises: (body) => (body.text().charCodeAt(0) | 0x20) === 0x7b || /^\s*[{[]/.test(body.text()),
  decode(body, { limits }) {
    const data = parseJson(body.text(), limits);
    return [{ message: body.message, data, json: body.isPlainUtf8() ? body.bytes : undefined }];
  },
  encode: encodeJson,
};
