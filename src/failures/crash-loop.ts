import type { Fault } from "../base/fault.ts";

/** A message that was in flight at this many deaths in a row may have caused them. */
export const DEATHS_TO_ISOLATE = 2;

/** `ordinary` runs among others, `suspect` alone, and `crash-loop` not at all. */
export type CrashVerdict = "ordinary" | "suspect" | "crash-loop";

/** What dead processes left behind of one message: crash notes for one from the source, lapsed claims for a stored one. */
export interface CrashEvidence {
  isSuspect: boolean;
  /** How often a process died while it ran alone. */
  isolatedDeaths: number;
}

export function crashVerdict({ isSuspect, isolatedDeaths }: CrashEvidence, crashLimit: number): CrashVerdict {
  if (isolatedDeaths >= crashLimit) return "crash-loop";
  return isSuspect || isolatedDeaths > 0 ? "suspect" : "ordinary";
}

/** Made without reading the body, which may be what kills. */
export function crashLoopFault({ isolatedDeaths }: CrashEvidence, { type, version }: Partial<Fault>): Fault {
  return {
    code: "CRASH_LOOP",
    message: `The worker died ${isolatedDeaths === 1 ? "once" : `${isolatedDeaths} times`} while this message ran alone`,
    type,
    version,
    path: "",
    remedy: "Fix the handler, model or memory limit that ends the process before you replay this message.",
  };
}
