import { MessageBody } from "../codecs/body.ts";
import type { Codec, DecodeContext, Payload } from "../codecs/codec.ts";
import { jsonCodec } from "../codecs/json.ts";
import { limitExceeded } from "../limits.ts";
import type { Message } from "../messages/message.ts";
import { BROKEN_RECORD_TYPE, parseRecordLine } from "../messages/record.ts";

/** Bytes to payloads. Throws a FaultError. */
export function decode(message: Message, codecs: readonly Codec[], context: DecodeContext): Payload[] {
  if (message.body.length > context.limits.bodyBytes) {
    throw limitExceeded(`The body of ${message.body.length} bytes`, "bodyBytes", context.limits);
  }
  if (message.properties.contentType === BROKEN_RECORD_TYPE)
    return decode(parseRecordLine(message.body), codecs, context);
  const body = new MessageBody(message);
  return (codecs.find((codec) => codec.recognises(body)) ?? jsonCodec).decode(body, context);
}
