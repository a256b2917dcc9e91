import type { Problem } from "../base/problems.ts";
import type { WorkerConfig } from "../config/config.ts";
import type { ConfiguredDestination } from "./destinations.ts";

/** What would send messages nowhere, or round for ever. */
export function wiringProblems(
  { file, sources, unknownTypes, wrapped }: WorkerConfig,
  sourceAddresses: readonly string[],
  destinations: readonly ConfiguredDestination[],
  hasHandlers: boolean,
): Problem[] {
  if (wrapped) return [];
  if (destinations.length === 0 && !hasHandlers) {
    return [{ file, at: "destinations", message: "needs at least one destination, unless there are handlers" }];
  }
  if (destinations.length === 0 && unknownTypes === "forward")
    return [{ file, at: "unknownTypes", message: "needs a destination to forward to" }];
  return destinations.flatMap(({ config, endpoint }, index) =>
    sources.some(
      ({ transport, options }, at) =>
        transport === config.transport &&
        (sourceAddresses[at] === endpoint.address || transport.feeds?.(options, config.options)),
    )
      ? { file, at: `destinations[${index}]`, message: "is the source itself, so messages would go round for ever" }
      : [],
  );
}
