import { mayKill } from "../core/inspection/stored-failure.ts";
import type { Message } from "../core/messages/message.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureWrite } from "../io/stores/failure-store.ts";
import { progressOnRequest, revise } from "./lifecycle.ts";
import type { Reprocessor } from "./reprocessor.ts";

/** Keeps `edited` as the failure's latest message. */
export function editWrite(
  failure: Failure,
  edited: Message,
  changes: Partial<Failure>,
  entry: { by: string; detail: string | undefined },
  reprocessor: Reprocessor,
): FailureWrite {
  // The handler has not seen this content. Destinations that confirmed the message are still not sent it again.
  const progress = { ...progressOnRequest(failure, entry), handled: false };
  const orderKey = reprocessor.orderKeyOf(edited) ?? failure.orderKey;
  const content = { edits: (failure.edits ?? 0) + 1, bytes: edited.body.length, progress, orderKey };
  return {
    ...revise(failure, { ...changes, ...content }, { action: "edited", ...entry }),
    edited,
    ...reprocessor.termsOf(edited, !mayKill(failure)),
  };
}
