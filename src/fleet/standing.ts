import type { PauseStatus, Standing } from "./shapes.ts";

type Worker = PauseStatus["workers"][number];

/** The live workers that do not yet do what was last asked of the fleet. */
export function laggards({ workers }: PauseStatus): Worker[] {
  return workers.filter(({ standing }) => standing === "unaware" || standing === "finishing" || standing === "unable");
}

export function describeStanding({ standing, inFlight, obstacle }: Worker): string {
  const work = inFlight > 0 ? `${inFlight} in flight` : "what it had fetched or was retrying";
  const sentences: Record<Standing, string> = {
    running: obstacle ? `resumed, but held up: ${obstacle}` : "running",
    stopped: "stopped",
    finishing: `takes nothing new, and is finishing ${work}${obstacle ? ` (${obstacle})` : ""}`,
    unaware: "has not heard yet",
    unable: "still consumes: it is a wrapped consumer or an older Upcaster, so stop its process",
    silent: "is silent: it is dead, or cannot reach the store and goes on as before",
  };
  return sentences[standing];
}
