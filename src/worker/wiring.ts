import type { Problem } from "../problems.ts";
import type { WorkerConfig } from "./config.ts";
import type { Outlet } from "./outlet.ts";

/** What would send messages nowhere, or round for ever. */
export function wiringProblems(
  { file, source }: WorkerConfig,
  sourceAddress: string,
  outlets: readonly Outlet[],
  hasHandlers: boolean,
): Problem[] {
  if (outlets.length === 0 && !hasHandlers) {
    return [{ file, at: "destinations", message: "needs at least one destination, unless there are handlers" }];
  }
  return outlets.flatMap(({ config, destination }, index) =>
    config.transport === source.transport && destination.address === sourceAddress
      ? { file, at: `destinations[${index}]`, message: "is the source itself, so messages would go round for ever" }
      : [],
  );
}
