import type { ConsumeMessage } from "amqplib";
import { messageOf } from "../base/fault.ts";
import { toMessage } from "../io/transports/amqp/to-message.ts";
import { openRuntime } from "../runtime/runtime.ts";
import { Listeners } from "../worker/events.ts";
import { readWorkerConfig } from "../worker/open-worker.ts";
import { RunningWorker } from "../worker/running-worker.ts";
import type { WorkerExtensions, WorkerOptions } from "../worker/worker.ts";
import { type Handed, WrappedQueue } from "./wrapped-queue.ts";
import type { WrappedMessage, Wrapper } from "./wrapper.ts";

export async function openWrapper(options: WorkerOptions | string, given: WorkerExtensions): Promise<Wrapper> {
  const { config, extensions, log } = await readWorkerConfig(options, given);
  const queue = new WrappedQueue(config, log);
  const { name: transport } = queue.source.transport;
  const jobs = transport === "bullmq" ? new (await import("./job-converter.ts")).JobConverter(queue) : undefined;
  const listeners = new Listeners();
  const worker = new RunningWorker(
    await openRuntime(queue.workerConfig, log, extensions, new AbortController().signal),
    listeners,
  );
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= worker.close().finally(() => [queue.close(), jobs?.close()]);
    return closing;
  };
  const demand = (wanted: string): void => {
    if (transport !== wanted) throw new Error(`This wrapper's source is ${transport}, not ${wanted}`);
  };
  await Promise.all([worker.start({ servesByDefault: false }), jobs?.open()]).catch((error: unknown) =>
    close().then(() => Promise.reject(error)),
  );

  const wrapper: Wrapper = {
    opsUrl: worker.ops?.url,
    processor(process) {
      demand("bullmq");
      // A batch's job has no result of its own.
      return async (job, ...rest) => ((await jobs?.convert(job)) ? process(job, ...rest) : (undefined as never));
    },
    consumer(channel, consume, { noAck = false } = {}) {
      demand("amqp");
      return (message) => {
        if (message === null) return void consume(null, undefined);
        const handOn = (handed: Handed): unknown => {
          if (handed.output) return consume(migrated(message, handed), handed.output.object);
          try {
            return noAck || channel.ack(message);
          } catch (error) {
            return leave(error);
          }
        };
        const leave = (error: unknown): void =>
          log.warn({ reason: messageOf(error) }, "left a message unacknowledged; the broker will deliver it again");
        // What the callback throws is an unhandled rejection, as it is for an async callback of amqplib's.
        void queue.convert(toMessage(message as unknown as ConsumeMessage)).then(handOn, leave);
      };
    },
    on(name, listener) {
      listeners.add(name, listener);
      return wrapper;
    },
    close,
  };
  return wrapper;
}

/** It keeps the delivery tag, by which the callback acknowledges it. */
function migrated<Message extends WrappedMessage>(sent: Message, { output }: Handed): Message {
  if (!output || output.message.body === sent.content) return sent;
  const { body, properties, headers } = output.message;
  return {
    ...sent,
    content: body,
    fields: { ...sent.fields, routingKey: properties.routingKey },
    properties: { ...sent.properties, type: properties.type, headers },
  };
}
