import type { Log } from "../base/log.ts";
import { SetupError } from "../base/problems.ts";
import type { SourceConfig, WorkerConfig } from "../config/config.ts";
import type { Destination } from "../io/transports/transport.ts";

/** A destination that feeds the worker's own source. */
export function destinationForSource(
  { file, baseDir, ordering }: WorkerConfig,
  { transport, options, at }: SourceConfig,
  log: Log,
): Destination {
  if (!transport.inletOptions) throw new SetupError([{ file, at, message: `${transport.name} cannot be sent to` }]);
  const router = ordering && transport.keyRouter?.(options);
  if (router) {
    const message = `gets its keys from "${router}", and a message put straight on it could overtake others of its key. Publish there instead, or use failures import and replay.`;
    throw new SetupError([{ file, at, message }]);
  }
  return transport.createDestination(transport.inletOptions(options), { baseDir, log });
}
