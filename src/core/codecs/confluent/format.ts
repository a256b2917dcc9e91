import { FaultError } from "../../../base/fault.ts";
import { encodeJson } from "../../json/encode.ts";
import { bytesOfText, textOfBytes } from "../../messages/byte-text.ts";
import type { HeaderValue } from "../../messages/message.ts";
import { settingsFile } from "../../registry/names.ts";
import { type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { Body, Codec, DecodeContext } from "../codec.ts";
import type { Format } from "../format.ts";
import { languageOf } from "../schema-languages.ts";
import { type Frame, frameIn, frameOf, isGuid, writeFrame } from "./frame.ts";
import { checkIds, idsOf, indexesOf } from "./ids.ts";
import { payloadOf, readJson, resolve } from "./reading.ts";
import { judge } from "./rivals.ts";

interface ConfluentFormat extends Format, Pick<Codec, "recognises"> {
  checkIds: typeof checkIds;
  /** The text of a framed body whose value is JSON, and would be so at `target` too. */
  jsonIn(body: Body, context: DecodeContext, target: TypeVersion): string | undefined;
  /** The header that holds a frame, for a message that has been migrated to `target`. Throws a FaultError. */
  headerAt(sent: HeaderValue, target: TypeVersion): HeaderValue;
}

const ambiguities = new WeakMap<Body, FaultError>();

export const confluentFormat: ConfluentFormat = {
  recognises(body, context) {
    const verdict = judge(body, context);
    if (verdict instanceof FaultError) ambiguities.set(body, verdict);
    return verdict !== false;
  },

  decode(body, context) {
    if (ambiguities.has(body)) throw ambiguities.get(body);
    const frame = frameOf(body) as Frame;
    // JSON can be looked at without its schema.
    if (!context.registry && !frame.isInHeader && body.bytes[5] === 0x7b)
      return [{ message: body.message, data: readJson(body, 5, context) }];
    return [payloadOf(body, resolve(frame, context), context)];
  },

  encode(data, version, sent) {
    const frame = sent && frameOf(sent.body);
    const id = idAt(version, frame);
    const value = languageOf(version)?.writeBare(data, version) ?? encodeJson(data);
    return frame?.isInHeader ? value : Buffer.concat([writeFrame(id, indexesOf(version)), value]);
  },

  checkWritable: (version) => void idAt(version, undefined),
  checkIds,

  jsonIn(body, context, target) {
    const { version, start } = resolve(frameOf(body) as Frame, context);
    return languageOf(version) || languageOf(target) ? undefined : body.bytes.toString("utf8", start);
  },

  headerAt(sent, target) {
    const bytes = typeof sent === "string" ? bytesOfText(sent) : sent;
    const frame = Buffer.isBuffer(bytes) && frameIn(bytes, true);
    if (!frame) return sent;
    const written = writeFrame(idAt(target, frame), indexesOf(target));
    return typeof sent === "string" ? textOfBytes(written) : written;
  },
};

/** The one that was sent, or else the version's last of that kind. A GUID can stand only in the header. */
function idAt(version: TypeVersion, sent: Frame | undefined): string {
  const ids = idsOf(version);
  if (sent && ids.includes(sent.id)) return sent.id;
  const [number, guid] = [ids.findLast((id) => !isGuid(id)), sent?.isInHeader ? ids.findLast(isGuid) : undefined];
  const id = sent && isGuid(sent.id) ? (guid ?? number) : (number ?? guid);
  if (id !== undefined) return id;
  throw new FaultError("PUBLISH_FAILED", `${versionedName(version)} has no schema id to write into Confluent's frame`, {
    remedy: `Register its schema, and add the id to confluent.ids in ${settingsFile(version.type)}. Or pin the destination to a version that has one.`,
  });
}
