import type { Mask } from "../core/masking/mask.ts";
import type { Message } from "../core/messages/message.ts";
import type { SentId } from "../core/pipeline/sent-id.ts";
import type { TypeVersion } from "../core/registry/registry.ts";
import type { HandlerCall } from "./handlers.ts";
import type { OutgoingMessage } from "./recipient.ts";

/** What planning keeps of a decoded body, whose data a migration or handler may change. Only marks and keys need it. */
export interface Carried {
  mask?: Mask;
  orderKey?: string;
  /** What a failure of it is indexed by. */
  searchKeys?: readonly (string | undefined)[];
  isInBatch?: boolean;
}

/** Everything that is to happen with one message, or one item of a batch. */
export interface Plan extends Carried {
  ok: true;
  /** What is stored if a handler or destination fails it. */
  message: Message;
  source: TypeVersion;
  messageId: string;
  sentId: SentId | undefined;
  release: string | undefined;
  call: HandlerCall | undefined;
  outputs: OutgoingMessage[];
  /** Set when it is dropped on the user's instruction: by a step, or since no one takes it. */
  dropped?: "discarded" | "unrouted";
  /** Set when a step ends it before the version that its handler takes. */
  endsEarly?: boolean;
  /** On the first plan of a body: the rows of it that `csv.totalRows` skips. */
  skippedRows?: number;
  /** The plans of the messages that its steps make, which follow it as items. */
  emitted?: Plan[];
  /** Set when a step made it: the plan that has to go through before this one starts. */
  madeOf?: Plan;
}
