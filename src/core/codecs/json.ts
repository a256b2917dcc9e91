import { FaultError } from "../../base/fault.ts";
import { encodeJson } from "../json/encode.ts";
import { parseWithNonFinite } from "../json/non-finite.ts";
import type { Codec } from "./codec.ts";

export const jsonCodec: Codec = {
  name: "json",
  mediaTypes: ["application/json", "text/json"],
  // A body that starts with a quote can be CSV. It is read as JSON when no other format takes it.
  recognises: (body) => (body.text().charCodeAt(0) | 0x20) === 0x7b || /^\s*[{[]/.test(body.text()),
  decode(body, { limits, options }) {
    const text = body.text();
    try {
      const { data, isJson } = parseWithNonFinite(text, limits, options?.nonFinite);
      return [{ message: body.message, data, json: isJson && body.isPlainUtf8() ? body.bytes : undefined }];
    } catch (thrown) {
      if (thrown instanceof FaultError && thrown.fault.code === "UNDECODABLE") thrown.fault.remedy ??= remedyFor(text);
      throw thrown;
    }
  },
  encode: encodeJson,
};

/** By what the text most likely is. JSON is also the last resort for text in no known format. */
function remedyFor(text: string): string {
  const start = text.trimStart().slice(0, 4096);
  if (/^[[{\s]*\{\s*'/.test(start))
    return "This looks like Python's str() of a dict. Have the producer use json.dumps.";
  if (/^\{.*\}[ \t]*[\r\n]+\{/.test(start))
    return "This looks like one JSON value on each line. Send each as a message; for message records, use --messages.";
  if (/^(?:[[{]|$)/.test(start))
    return "Have the producer send whole, valid JSON. A stored failure can be edited and replayed.";
  return "The body is in no format that was recognised. For CSV, set csv in the worker config or send it as text/csv; for labelled lines, set text in type.json.";
}
