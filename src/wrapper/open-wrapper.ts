import { SetupError } from "../base/problems.ts";
import { openRuntime } from "../runtime/runtime.ts";
import { Listeners } from "../worker/events.ts";
import { readWorkerConfig } from "../worker/open-worker.ts";
import { RunningWorker } from "../worker/running-worker.ts";
import type { WorkerExtensions, WorkerOptions } from "../worker/worker.ts";
import { wrapCallback } from "./consume-callback.ts";
import type { JobConverter } from "./job-converter.ts";
import { WrappedQueue } from "./wrapped-queue.ts";
import type { Wrapper } from "./wrapper.ts";

export async function openWrapper(options: WorkerOptions | string, given: WorkerExtensions): Promise<Wrapper> {
  const { config, extensions, log } = await readWorkerConfig(
    typeof options === "string" ? options : { ...options, wrapped: true },
    given,
  );
  if (!config.wrapped) {
    const message = "must be true in a wrapper's config, so that the commands know where a replay goes";
    throw new SetupError([{ file: config.file, at: "wrapped", message }]);
  }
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
      return (job, ...rest) => (jobs as JobConverter).run(job, () => process(job, ...rest));
    },
    consumer(channel, consume, { noAck = false } = {}) {
      demand("amqp");
      return wrapCallback(queue, consume, noAck ? undefined : channel);
    },
    on(name, listener) {
      listeners.add(name, listener);
      return wrapper;
    },
    close,
  };
  return wrapper;
}
