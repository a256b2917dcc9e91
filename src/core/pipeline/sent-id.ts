import type { Envelope } from "../conventions/convention.ts";
import type { MessageProperties } from "../messages/message.ts";

/** The id that a message came with. */
export interface SentId {
  id: string;
  /** Equal ids mean one message only within this: a CloudEvent's source, a Celery task's try, the sending application. */
  scope: string | undefined;
  /** `body` is the item's own. The others may be shared by the items of a batch, and a broker may assign a `property`. */
  foundIn: "body" | "header" | "property";
}

export function idOfEnvelope(envelope: Envelope | undefined): SentId | undefined {
  if (!envelope?.messageId) return undefined;
  return { id: envelope.messageId, scope: envelope.idScope, foundIn: envelope.open ? "body" : "header" };
}

export function idOfProperties({ messageId, appId }: Readonly<MessageProperties>): SentId | undefined {
  return messageId ? { id: messageId, scope: appId, foundIn: "property" } : undefined;
}
