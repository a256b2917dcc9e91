import type { Problem } from "../base/problems.ts";
import type { WorkerConfig } from "../config/config.ts";
import type { ConfiguredDestination } from "./destinations.ts";

/** What would send messages nowhere, or round for ever. */
export function wiringProblems(
  { file, source }: WorkerConfig,
  sourceAddress: string,
  destinations: readonly ConfiguredDestination[],
  hasHandlers: boolean,
): Problem[] {
  if (destinations.length === 0 && !hasHandlers) {
    return [{ file, at: "destinations", message: "needs at least one destination, unless there are handlers" }];
  }
  return destinations.flatMap(({ config, endpoint }, index) =>
    config.transport === source.transport && endpoint.address === sourceAddress
      ? { file, at: `destinations[${index}]`, message: "is the source itself, so messages would go round for ever" }
      : [],
  );
}
