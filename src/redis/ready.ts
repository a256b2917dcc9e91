import type { Redis } from "ioredis";
import { messageOf } from "../fault.ts";
import { SetupError } from "../problems.ts";
import { isHopeless } from "./connection.ts";

/**
 * Resolves when a connecting client can be used. Rejects with a SetupError when waiting cannot help, and with the
 * last reason when `signal` ends the wait.
 */
export function whenReady(redis: Redis, address: string, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    let reason = "no answer";
    const end = (error?: Error): void => {
      signal.removeEventListener("abort", onAbort);
      redis.off("error", onError).off("ready", end);
      if (error) reject(error);
      else resolve();
    };
    const refuse = (message: string): void => end(new SetupError([{ file: address, message }]));
    const onAbort = (): void => end(new Error(`${address} cannot be reached: ${reason}`));
    const onError = (error: Error): void => {
      reason = messageOf(error);
      if (isHopeless(reason)) refuse(`refused the connection: ${reason}`);
      else if (reason.includes("No such master"))
        refuse(`no Sentinel watches a master named "${redis.options.name}"; the host in url must be the master's name`);
    };
    signal.addEventListener("abort", onAbort);
    redis.on("error", onError).on("ready", end);
    if (signal.aborted) onAbort();
  });
}
