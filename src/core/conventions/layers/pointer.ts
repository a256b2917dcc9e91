import { FaultError } from "../../../base/fault.ts";
import { replacedAt } from "../../json/members.ts";
import { formatPointer, valueAt } from "../../json/pointer.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { cannotHold, type Envelope } from "../convention.ts";
import { envelopeHeaders } from "../envelope-headers.ts";
import type { Layer } from "./layer.ts";

/**
 * Follows what is left of `tag.payloadPath`, up to its end or a string on the way.
 * `passed` is a known envelope whose own payload is elsewhere. It still gives its names and ids.
 */
export function pointerLayer(body: JsonValue, keys: readonly string[], passed: Envelope | undefined): Layer {
  const stop = keys.findIndex((_key, at) => at > 0 && typeof valueAt(body, keys.slice(0, at)) === "string");
  const path = stop < 0 ? keys : keys.slice(0, stop);
  const data = valueAt(body, path);
  const { tags = [], confidence, messageId, idScope, correlationId } = passed ?? {};
  return {
    tags,
    confidence,
    messageId,
    idScope,
    correlationId,
    path,
    isDescribedBy: () => false,
    headers: data === undefined ? undefined : envelopeHeaders(fieldsBeside(body, path)),
    open() {
      if (data !== undefined) return { data };
      throw new FaultError("UNDECODABLE", `The message has nothing at ${formatPointer(path)}`, {
        path: formatPointer(path),
        found: "nothing",
        expected: "the payload, as tag.payloadPath says",
        remedy: "Correct tag.payloadPath, or give messages with another envelope a source of their own.",
      });
    },
    close({ data: payload, rename }) {
      if (tags.some(({ name, version }) => version !== undefined || rename(name) !== name)) {
        const remedy = "Leave out tag.payloadPath, so that the schema describes the envelope's own payload.";
        cannotHold("original", "to restate the version in an envelope that tag.payloadPath passes by", remedy);
      }
      return replacedAt(body, path, () => payload);
    },
  };
}

/** The header that carries a field of the envelope. */
export function pointerHeader(keys: readonly string[]): string {
  return `envelope_${keys.join(".")}`;
}

function fieldsBeside(body: JsonValue, path: readonly string[]): JsonObject {
  const fields: JsonObject = {};
  for (const [at, next] of path.entries()) {
    const way = path.slice(0, at);
    const holder = valueAt(body, way);
    for (const [key, value] of isJsonObject(holder) || Array.isArray(holder) ? Object.entries(holder) : [])
      if (key !== next) setOwn(fields, pointerHeader([...way, key]), value);
  }
  return fields;
}
