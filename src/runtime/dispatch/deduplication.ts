import { BatchQueue } from "../../base/batch-queue.ts";
import { shortDigest } from "../../base/digest.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { headersToJson } from "../../core/messages/header-json.ts";
import type { Message, MessageHeaders } from "../../core/messages/message.ts";
import type { SentId } from "../../core/pipeline/sent-id.ts";
import type { KnownSource } from "../../failures/known-sources.ts";
import type { Progress } from "../../failures/reprocessor.ts";
import type { StateStore } from "../../io/stores/store.ts";
import type { Plan } from "../../planning/plan.ts";
import { KeyLock } from "./key-lock.ts";
import { owedOutputs } from "./publish.ts";
import type { DispatchResult, Next, Stage, Task } from "./stage.ts";

const BATCH = { maxItems: 1000 };
const HANDLER = "handler";

/**
 * Keeps a message from the handler and the destinations that got its twin, from the same source, within the window.
 * Each of them has a store key of its own, so workers never overwrite each other's. While the store is down, everything passes.
 */
export class Deduplication {
  dropped = 0;
  readonly #sources: ReadonlyMap<string, KnownSource>;
  readonly #lock = new KeyLock();
  readonly #shortIds = new Map<string, string>();
  readonly #recall: BatchQueue<string, string | undefined>;
  readonly #remember: BatchQueue<string>;

  constructor(state: StateStore, sources: ReadonlyMap<string, KnownSource>, windowMs: number) {
    this.#sources = sources;
    this.#recall = new BatchQueue((keys) => state.getMany(keys).catch(() => []), BATCH);
    this.#remember = new BatchQueue(async (keys): Promise<undefined> => {
      const entries = keys.map((key) => [key, "1"] as const);
      await state.setMany(entries, windowMs).catch(() => {});
    }, BATCH);
  }

  /** Passes on what no twin has delivered. What a person asked for is delivered whole. */
  readonly dropTwins: Stage = (task, next) => {
    const { item, progress } = task;
    const key = item.ok ? this.#keyOf(item, progress, task.origin.source) : undefined;
    if (!item.ok || key === undefined) return next(task);
    if (!task.isHeldUp) return this.#lock.run(key, () => this.#deliverOnce(key, item, task, next));
    if (progress.isRequested) return next(task);
    return this.#withTwins(key, item, progress).then((left) => (left === "duplicate" ? left : next(task)));
  };

  /** A confirm is recorded only once it has come. */
  async #deliverOnce(key: string, plan: Plan, task: Task, next: Next): Promise<DispatchResult> {
    const progress = task.progress.isRequested ? task.progress : await this.#withTwins(key, plan, task.progress);
    if (progress === "duplicate") return progress;
    task.progress = progress;
    const failed = await next(task);
    if (typeof failed === "string") return failed;
    const owed = failed ? owedOutputs(plan, failed.progress) : [];
    const done = plan.outputs
      .filter((output) => !owed.includes(output))
      .map(({ destination }) => this.#short(destination.id));
    if (plan.call && (!failed || failed.progress.handled)) done.push(HANDLER);
    await Promise.all(done.map((recipient) => this.#remember.add(`${key}:${recipient}`)));
    return failed;
  }

  /** Undefined unless the producer chose the id, or it is a Kafka record. Failures from store format 2 do not say whether it did. */
  #keyOf(
    { source, message, sentId = idOfPlace(message) }: Plan,
    { item, hasAssignedId, origin }: Progress,
    from: string,
  ): string | undefined {
    if (!sentId || item === undefined || (hasAssignedId && sentId.foundIn === "property")) return undefined;
    // Its producer waits for the work to be done, and a second delivery finds the job of the first.
    if (message.properties.awaitingJob !== undefined) return undefined;
    const deaths = deathsOf(message);
    // A consumer has turned it down, and wants it again.
    if (deaths.some(({ reason }) => reason === "rejected" || reason === "delivery_limit")) return undefined;
    // The items of a batch share its headers and properties.
    const parts = [
      origin ?? this.#sources.get(from)?.origin,
      source.type.name,
      sentId.scope,
      sentId.id,
      sentId.foundIn === "body" ? "" : item,
    ];
    // Each round through a waiting queue is a delivery of its own.
    if (deaths.length > 0) parts.push(stringifyJson(headersToJson({ deaths })));
    return `seen:${shortDigest(JSON.stringify(parts), 22, "base64url")}`;
  }

  /** The progress with that of its twins added. A message that they leave nothing to do is counted as dropped. */
  async #withTwins(key: string, plan: Plan, progress: Progress): Promise<Progress | "duplicate"> {
    const destinations = owedOutputs(plan, progress).map(({ destination }) => destination);
    const recipients = destinations.map(({ ids }) => ids.map((id) => this.#short(id)));
    if (plan.call && !progress.handled) recipients.push([HANDLER]);
    const hasHadTwin = async (names: readonly string[]): Promise<boolean> =>
      (await Promise.all(names.map((name) => this.#recall.add(`${key}:${name}`)))).some(Boolean);
    const areServed = await Promise.all(recipients.map(hasHadTwin));
    if (!areServed.includes(true)) return progress;
    if (!areServed.includes(false)) {
      this.dropped++;
      return "duplicate";
    }
    const confirmed = [
      ...progress.confirmed,
      ...destinations.filter((_destination, at) => areServed[at]).map(({ id }) => id),
    ];
    return { ...progress, confirmed, handled: progress.handled || areServed[destinations.length] === true };
  }

  #short(id: string): string {
    const short = this.#shortIds.get(id) ?? shortDigest(id, 8, "base64url");
    this.#shortIds.set(id, short);
    return short;
  }
}

/**
 * For a Kafka record with no id, such as a tombstone. Were it repeated while the later records of its key are dropped as
 * twins, it would undo them. A topic that is made again reuses offsets, so the content counts too.
 */
function idOfPlace({ properties: { partition, offset, recordTime, recordKey }, body }: Message): SentId | undefined {
  if (offset === undefined) return undefined;
  const id = JSON.stringify([partition, offset, recordTime, recordKey, shortDigest(body, 22, "base64url")]);
  return { id, scope: "(place)", foundIn: "property" };
}

/** RabbitMQ's account of how often a message was dead-lettered. */
function deathsOf({ headers }: Message): MessageHeaders[] {
  const deaths = headers["x-death"];
  return Array.isArray(deaths)
    ? (deaths.filter((each) => typeof each === "object" && each !== null) as MessageHeaders[])
    : [];
}
