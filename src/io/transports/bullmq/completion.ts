import { type Job, UnrecoverableError, WaitingChildrenError } from "bullmq";
import type { Redis } from "ioredis";
import type { Fault } from "../../../base/fault.ts";
import { isOnCluster } from "../../redis/mode.ts";
import { type AwaitingState, awaitingState, forgetChildren } from "./awaiting.ts";

/** How far a job's end depends on its downstream job. `if-possible` is for the top of a flow, which nothing depends on. */
export type Waiting = "required" | "if-possible" | undefined;

/** What the worker has told of a job's items. */
export type Told = ("sent" | Fault)[];

/** The reason that a job fails with when its message is stored. The fault is masked already. */
export function storedReason({ code, message }: Fault): string {
  return `Stored by Upcaster, which resumes the job when its message goes through. ${code}: ${message}`;
}

/** Ends a job that the worker is done with: gives its result, or throws what makes BullMQ fail it or let it wait. */
export async function complete(job: Job, token: string, redis: Redis, waiting: Waiting, told: Told): Promise<unknown> {
  const stored = told.filter((each) => each !== "sent");
  const state = await awaitingState(redis, keyOf(job), { stored: stored.length, isBatch: told.length > 1 });
  if (state.isStored) throw new UnrecoverableError(storedReason(stored[0] as Fault));
  if (state.children.length > 0) return followChildren(job, token, redis, state);
  if (waiting !== "required" || !told.includes("sent")) return undefined;
  throw new UnrecoverableError(
    "Upcaster has sent the job on, and cannot tell when its work is done: no BullMQ queue on this Redis took it as a new job. " +
      (isOnCluster(redis) ? "On a cluster, both queues need the same hash tag. " : "") +
      "With completion: handover on the source, it completes as soon as it is sent on.",
  );
}

/** For a job that has downstream jobs. One's result is its own; those of several come by job key. */
export async function followChildren(job: Job, token: string, redis: Redis, known: AwaitingState): Promise<unknown> {
  const isPending = known.children.some(({ state }) => state === "pending");
  if (isPending && (await job.moveToWaitingChildren(token))) throw new WaitingChildrenError();
  const { children } = isPending ? await awaitingState(redis, keyOf(job)) : known;
  const failed = children.find(({ state }) => state !== "completed");
  if (failed) {
    await forgetChildren(redis, keyOf(job));
    throw new UnrecoverableError(
      failed.state === "failed" ? failed.text : `Its downstream job ${failed.key} was removed before it had finished`,
    );
  }
  const results = children.map(({ key, text }) => [key, text === "" ? undefined : JSON.parse(text)]);
  return results.length === 1 ? results[0]?.[1] : Object.fromEntries(results);
}

/** Call it once a job has failed. Its message may have been replayed while it was failing, too soon to revive it. */
export async function reviveIfReplayed(job: Job, redis: Redis): Promise<void> {
  const { isDelivered, isStored, children } = await awaitingState(redis, keyOf(job));
  if (isDelivered && !isStored && children.length > 0) await job.retry("failed");
}

export function keyOf({ queueQualifiedName, id }: Job): string {
  return `${queueQualifiedName}:${id}`;
}
