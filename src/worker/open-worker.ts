import type { Log } from "../base/log.ts";
import { SetupError } from "../base/problems.ts";
import { checkConfig, type WorkerConfig } from "../config/config.ts";
import { type ConfigDocument, configDocument, readConfigFile } from "../config/config-file.ts";
import { createLog } from "../io/logger.ts";
import { openRuntime } from "../runtime/runtime.ts";
import type { Listeners } from "./events.ts";
import { RunningWorker } from "./running-worker.ts";
import type { WorkerExtensions, WorkerOptions } from "./worker.ts";

export async function openWorker(
  options: WorkerOptions | string,
  given: WorkerExtensions,
  listeners: Listeners,
  signal: AbortSignal,
): Promise<RunningWorker> {
  const { config, extensions, log } = await readWorkerConfig(options, given);
  if (config.wrapped) {
    const message = "is for createWrapper: a worker would send this queue's messages round for ever";
    throw new SetupError([{ file: config.file, at: "wrapped", message }]);
  }
  return new RunningWorker(await openRuntime(config, log, extensions, signal), listeners);
}

/** Parts a program's options into the config's keys and what only code can supply. Throws a SetupError. */
export async function readWorkerConfig(
  options: WorkerOptions | string,
  given: WorkerExtensions,
): Promise<{ config: WorkerConfig; extensions: WorkerExtensions; log: Log }> {
  let document: ConfigDocument;
  let extensions = given;
  if (typeof options === "string") {
    document = await readConfigFile(options);
  } else {
    const { registry, handlers, transports, codecs, producers, operations, log, ...keys } = options;
    document = configDocument(keys, ".");
    extensions = { registry, handlers, transports, codecs, producers, operations, log, ...given };
  }
  const config = await checkConfig(document, extensions);
  return { config, extensions, log: extensions.log ?? (await createLog(config.logLevel)) };
}
