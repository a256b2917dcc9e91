/** One thing that `upcaster doctor` found. A problem keeps the worker from doing its job; a warning does not. */
export interface Finding {
  level: "ok" | "warning" | "problem";
  message: string;
}

/** How long a check waits for a server to let it in. */
export const PROBE_PATIENCE_MS = 4000;
