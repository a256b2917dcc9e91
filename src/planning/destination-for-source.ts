import type { Log } from "../base/log.ts";
import { SetupError } from "../base/problems.ts";
import type { SourceConfig, WorkerConfig } from "../config/config.ts";
import type { Destination } from "../io/transports/transport.ts";

/** A destination that feeds the worker's own source. */
export function destinationForSource(
  { file, baseDir }: WorkerConfig,
  { transport, options, at }: SourceConfig,
  log: Log,
): Destination {
  if (!transport.inletOptions) throw new SetupError([{ file, at, message: `${transport.name} cannot be sent to` }]);
  return transport.createDestination(transport.inletOptions(options), { baseDir, log });
}
