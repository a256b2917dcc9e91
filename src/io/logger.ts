import { destination, pino } from "pino";
import type { Log } from "../base/log.ts";

/** Logs to stderr: JSON lines, or readable ones on a terminal. */
export async function createLog(level: string, readable = process.stderr.isTTY): Promise<Log> {
  if (!readable) {
    return pino<never>(
      { level, formatters: { level: (label) => ({ level: label }) } },
      destination({ dest: 2, sync: true }),
    );
  }
  const { build } = await import("pino-pretty");
  return pino<never>(
    { level, base: undefined },
    build({ destination: 2, sync: true, singleLine: true, translateTime: "SYS:HH:MM:ss" }),
  );
}
