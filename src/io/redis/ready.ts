import { setTimeout as delay } from "node:timers/promises";
import type { Redis } from "ioredis";
import { messageOf } from "../../base/fault.ts";
import { SetupError } from "../../base/problems.ts";
import { modeRefusal, NOT_A_CLUSTER } from "./mode.ts";

/** Why a connection may be refused for good. */
const HOPELESS = /NOAUTH|WRONGPASS|NOPERM|DB index|certificate|DENIED/;
/** Why a command may be refused for now. */
const PASSING = /\b(?:LOADING|BUSY|MASTERDOWN|TRYAGAIN|READONLY|OOM|MISCONF|NOREPLICAS)\b|max number of clients/;
const RETRY_MS = 250;

export interface Wait {
  address: string;
  signal: AbortSignal;
  /** Told why, each time that Redis cannot be used yet. */
  onRefused?(reason: string): void;
}

/**
 * Resolves with the result of a connecting client's first use, which is repeated while Redis is down or turns it away
 * for now. Rejects with a SetupError when waiting cannot help, and with the last reason when `signal` ends the wait.
 * The signal does not cut a use short.
 */
export async function whenReady<T>(
  redis: Redis,
  { address, signal, onRefused }: Wait,
  use: () => Promise<T>,
): Promise<T> {
  let reason = "no answer";
  let refusal: string | undefined;
  let wake = (): void => {};
  const onChange = (): void => wake();
  const waitOut = (error: unknown): void => {
    reason = messageOf(error);
    onRefused?.(reason);
  };
  const onError = (error: Error): void => {
    refusal ??= connectionRefusal(redis, messageOf(error));
    if (refusal) wake();
    else waitOut(error);
  };
  signal.addEventListener("abort", onChange);
  redis.on("error", onError).on("ready", onChange);
  try {
    while (!refusal && !signal.aborted) {
      if (redis.status !== "ready") {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      try {
        const wrongMode = await modeRefusal(redis);
        if (!wrongMode) return await use();
        refusal = wrongMode;
      } catch (error) {
        const isConnected = redis.status === "ready" && redis.stream.writable;
        if (!isConnected || PASSING.test(messageOf(error))) waitOut(error);
        else if ((error as Error).name === "ReplyError") refusal = commandRefusal(messageOf(error));
        else throw error;
      }
      if (!refusal) await delay(RETRY_MS);
    }
  } finally {
    signal.removeEventListener("abort", onChange);
    redis.off("error", onError).off("ready", onChange);
  }
  throw refusal
    ? new SetupError([{ file: address, message: refusal }])
    : new Error(`${address} cannot be reached: ${reason}`);
}

function connectionRefusal({ options }: Redis, reason: string): string | undefined {
  if (HOPELESS.test(reason)) return `refused the connection: ${reason}`;
  if (reason.includes(NOT_A_CLUSTER)) return reason;
  if (!reason.includes("No such master")) return undefined;
  return `no Sentinel watches a master named "${options.name}"; the host in url must be the master's name`;
}

function commandRefusal(reason: string): string {
  const remedy = /NOPERM|The user executing the script/.test(reason)
    ? "; grant the user these keys and +@read +@write +@scripting"
    : "";
  return `refused a command: ${reason}${remedy}`;
}
