import type { Log } from "../base/log.ts";
import type { WorkerConfigInput } from "../config/config.ts";
import type { Extensions } from "../config/extensions.ts";
import type { Registry } from "../core/registry/registry.ts";
import type { Handlers } from "../planning/handlers.ts";
import { Listeners, type WorkerEvents } from "./events.ts";
import type { RunningWorker } from "./running-worker.ts";

/** What a program supplies in code. */
export interface WorkerExtensions<Objects = Record<string, unknown>> extends Extensions {
  /** Takes the place of the config's `schemas`. */
  registry?: Registry<Objects>;
  handlers?: NoInfer<Handlers<Objects>>;
  log?: Log;
}

/** The keys of a config file, with extensions beside them. Paths start at the working directory. */
export type WorkerOptions<Objects = Record<string, unknown>> = Omit<WorkerConfigInput, "handlers"> &
  WorkerExtensions<Objects>;

export interface Worker {
  /** The dashboard's address, once it is served. */
  readonly opsUrl: string | undefined;
  /** Resolves once consuming, waiting out unreachable brokers. Rejects with a SetupError for a wrong config or registry. */
  start(): Promise<void>;
  /** Starts if need be, and stops once the source is empty and nothing is in flight or due. Rejects if it had to leave something there, or the fleet is paused. */
  drain(): Promise<void>;
  /** Lets messages in flight finish, then closes everything. A stopped worker cannot start again. */
  stop(): Promise<void>;
  /** A listener that throws is logged, and does not affect the message. */
  on<Name extends keyof WorkerEvents>(name: Name, listener: (event: WorkerEvents[Name]) => void): Worker;
}

/** Makes a worker from options, or from the path of a config file. It does nothing until it is started. */
export function createWorker<Objects = Record<string, unknown>>(
  config: WorkerOptions<Objects> | string,
  extensions: WorkerExtensions<Objects> = {},
): Worker {
  const listeners = new Listeners();
  const stopRequest = new AbortController();
  let opening: Promise<RunningWorker> | undefined;
  let starting: Promise<void> | undefined;
  let running: RunningWorker | undefined;
  let stopping: Promise<void> | undefined;

  const start = async (servesByDefault: boolean): Promise<void> => {
    if (stopping) throw new Error("This worker has been stopped; create a new one");
    // Imported here, so that a program that only converts loads no YAML parser, logger or store.
    opening = import("./open-worker.ts").then(({ openWorker }) =>
      openWorker(config as WorkerOptions | string, extensions as WorkerExtensions, listeners, stopRequest.signal),
    );
    try {
      running = await opening;
      if (!stopping) await running.start({ servesByDefault });
    } catch (error) {
      if (stopping) return;
      await worker.stop();
      throw error;
    }
  };

  const worker: Worker = {
    get opsUrl() {
      return running?.ops?.url;
    },
    start() {
      starting ??= start(typeof config === "string");
      return starting;
    },
    async drain() {
      starting ??= start(false);
      await starting;
      try {
        await running?.drained();
      } finally {
        await worker.stop();
      }
      const left = running?.sources.flatMap(({ leftBehind = [] }) => leftBehind) ?? [];
      if (left.length > 0) throw new Error(`The source is not empty, since these were left in it: ${left.join("; ")}`);
    },
    stop() {
      stopRequest.abort();
      stopping ??= (async () => (await opening?.catch(() => undefined))?.close())();
      return stopping;
    },
    on(name, listener) {
      listeners.add(name, listener);
      return worker;
    },
  };
  return worker;
}
