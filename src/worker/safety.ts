import { SetupError } from "../problems.ts";
import type { Source } from "../transports/transport.ts";
import type { Workbench } from "./workbench.ts";

/** Throws a SetupError for a setup that could lose messages or send them round for ever. */
export async function refuseUnsafeSetup(
  { config, store, outlets, handlers }: Workbench,
  source: Source,
): Promise<void> {
  const { file } = config;
  const problems = (await store.durabilityProblems()).map((message) => ({ file, at: "store", message }));
  for (const [index, outlet] of outlets.entries()) {
    if (outlet.config.transport === config.source.transport && outlet.destination.address === source.address) {
      problems.push({
        file,
        at: `destinations[${index}]`,
        message: "is the source itself, so messages would go round for ever",
      });
    }
  }
  if (outlets.length === 0 && Object.keys(handlers).length === 0) {
    problems.push({ file, at: "destinations", message: "needs at least one destination, unless there are handlers" });
  }
  if (problems.length > 0) throw new SetupError(problems);
}
