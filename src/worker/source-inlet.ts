import type { Log } from "../log.ts";
import { SetupError } from "../problems.ts";
import type { Destination } from "../transports/transport.ts";
import type { WorkerConfig } from "./config.ts";

/** A destination that feeds the worker's own source. */
export function sourceInlet({ file, source: { transport, options }, baseDir }: WorkerConfig, log: Log): Destination {
  if (!transport.inletOptions)
    throw new SetupError([{ file, at: "source", message: `${transport.name} cannot be sent to` }]);
  return transport.createDestination(transport.inletOptions(options), { baseDir, log });
}
