import { OperatorError } from "../base/operator-error.ts";
import type { Message } from "../core/messages/message.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import { editWrite } from "./edit-write.ts";
import type { NewContent } from "./edited-message.ts";
import { isBeingTried } from "./jobs/actions.ts";
import type { OwnSources } from "./reprocessor.ts";
import { checkOwn } from "./sources.ts";

export interface Edit extends NewContent {
  /** The revision that the person saw. */
  revision?: string;
  reason?: string;
}

export interface Found {
  failure: Failure;
  message: Message;
}

/** With its latest message, unless `edition` names another. Throws an OperatorError when there is none. */
export async function findFailure(store: FailureStore, id: string, edition?: number): Promise<Found> {
  const [failure] = await store.get([id]);
  if (!failure) throw new OperatorError("missing", `There is no failure "${id}"`);
  const [message] = await store.messages([{ id, edits: edition ?? failure.edits }]);
  if (!message) throw new OperatorError("missing", `Failure ${id} has no edit ${edition}`);
  return { failure, message: { ...message, source: failure.source } };
}

/** Keeps the edited message beside the earlier ones, and makes the failure due, once `announce` has resolved. */
export async function saveEdit(
  store: FailureStore,
  { failure, message: edited }: Found,
  edit: Edit,
  by: string,
  { sources, reprocessor }: OwnSources,
  announce?: () => Promise<void>,
): Promise<Found> {
  const conflict = (why: string): OperatorError => new OperatorError("conflict", `Failure ${failure.id} ${why}`);
  checkOwn(failure, sources);
  if (failure.ending === "split") throw conflict("was a batch, and its items are now failures of their own");
  if (failure.state === "resolved") throw conflict("has already gone through");
  if (isBeingTried(failure)) throw conflict("is being tried right now; try again in a moment");
  const due = { state: "retrying", dueAt: Date.now(), attempts: 0, archivedFrom: undefined } as const;
  const write = editWrite(failure, edited, due, { by, detail: edit.reason }, reprocessor);
  const isCurrent = (edit.revision ?? failure.revision) === failure.revision;
  if (isCurrent) await announce?.();
  if (!isCurrent || !(await store.write([write]))[0]) throw conflict("has changed meanwhile; look at it again");
  return { failure: write.failure, message: edited };
}
