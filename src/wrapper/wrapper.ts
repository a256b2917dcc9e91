import type { WorkerEvents } from "../worker/events.ts";
import type { WorkerExtensions, WorkerOptions } from "../worker/worker.ts";

/** What the wrapper uses of a job of BullMQ 5 or 6. */
export interface WrappedJob {
  id?: string;
  name: string;
  data: unknown;
  timestamp: number;
  queueQualifiedName: string;
  parentKey?: string;
  updateData(data: never): Promise<void>;
}

/** What the wrapper uses of a message of amqplib. */
export interface WrappedMessage {
  content: Buffer;
  fields: { routingKey: string };
  properties: object;
}

/** What the wrapper uses of a channel of amqplib. */
export interface WrappedChannel<Message> {
  ack(message: Message): void;
  nack(message: Message, allUpTo: boolean, requeue: boolean): void;
}

/** Converts messages inside a consumer's own process, with no second queue. */
export interface Wrapper<Objects = Record<string, unknown>> {
  /** The dashboard's address, if it is served. */
  readonly opsUrl: string | undefined;
  /**
   * For `new Worker(queue, …)`. `job.data` is the migrated, built object. The processor's result or error is the job's.
   * A job that cannot be converted is stored and fails; replaying it retries that job.
   */
  processor<Job extends WrappedJob, Rest extends unknown[], Result>(
    process: (job: Job, ...rest: Rest) => Promise<Result> | Result,
  ): (job: Job, ...rest: Rest) => Promise<Result>;
  /**
   * For `channel.consume(queue, …)`. The callback gets the message in its own form, migrated, and the built object; it
   * acknowledges as before. A message that cannot be converted is stored and then acknowledged, unless `noAck` is set.
   */
  consumer<Message extends WrappedMessage>(
    channel: WrappedChannel<Message>,
    consume: (message: Message | null, object: Objects[keyof Objects] | undefined) => unknown,
    options?: { noAck?: boolean },
  ): (message: Message | null) => void;
  on<Name extends keyof WorkerEvents>(name: Name, listener: (event: WorkerEvents[Name]) => void): Wrapper<Objects>;
  /** Close the consumer first. */
  close(): Promise<void>;
}

export type WrapperOptions<Objects = Record<string, unknown>> = Omit<
  WorkerOptions<Objects>,
  "handlers" | "destinations" | "wrapped"
>;

/**
 * `config` is a worker's, or its path, with the consumer's queue as its `source` and no destinations. A file says `wrapped: true`.
 * Resolves once the store and the broker are reached. Rejects with a SetupError for a wrong config or registry.
 */
export async function createWrapper<Objects = Record<string, unknown>>(
  config: WrapperOptions<Objects> | string,
  extensions: Omit<WorkerExtensions<Objects>, "handlers"> = {},
): Promise<Wrapper<Objects>> {
  const { openWrapper } = await import("./open-wrapper.ts");
  return (await openWrapper(config as WorkerOptions | string, extensions as WorkerExtensions)) as Wrapper<Objects>;
}
