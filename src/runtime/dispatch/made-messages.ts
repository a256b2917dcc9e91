import { NO_PROGRESS, type Progress } from "../../failures/reprocessor.ts";
import type { Stage, Started } from "./stage.ts";

/**
 * A message that a step made starts once the first has gone through. While that is stored it has made nothing, so an
 * edit or a fixed step decides what it makes, and archiving it leaves nothing behind.
 */
export const followFirst: Stage = (task, next) => {
  const { first } = task;
  if (!first) return next(task);
  return first.result.then((result) => {
    task.isSkipped = first.task.isSkipped || (result !== undefined && result !== "duplicate");
    return task.isSkipped ? undefined : next(task);
  });
};

/** Its id is as good for finding twins as the one that it is derived from. */
export function progressOfMade({ task: { item, progress } }: Started): Progress {
  const foundIn = item.ok ? item.sentId?.foundIn : undefined;
  return {
    ...progress,
    ...NO_PROGRESS,
    messageId: undefined,
    hasAssignedId: foundIn === "property" ? progress.hasAssignedId : undefined,
    item: foundIn === "body" && progress.item !== undefined ? "" : progress.item,
  };
}
