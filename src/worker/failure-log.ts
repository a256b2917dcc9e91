import type { Fault } from "../base/fault.ts";
import type { Log } from "../base/log.ts";

const QUIET_MS = 10_000;
const MOST_CAUSES = 100;

/** Logs each cause at most once in ten seconds, and never a message's values, which may be secrets. */
export function createFailureLog(log: Log): (fault: Fault) => void {
  let logged = new Set<string>();
  let since = 0;
  return ({ code, type, version, path }) => {
    const now = Date.now();
    if (now - since > QUIET_MS) {
      logged = new Set();
      since = now;
    }
    const cause = `${code} ${type} ${version} ${path}`;
    if (logged.has(cause) || logged.size >= MOST_CAUSES) return;
    logged.add(cause);
    log.warn({ code, type, version, path: path || undefined }, "stored a failed message");
  };
}
