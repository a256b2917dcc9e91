import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { PROCESS_VARIABLE } from "../process-index.ts";
import { EXIT_FAILED, EXIT_USAGE, printNote } from "./output.ts";

const RESTART_MS = 1000;

/**
 * Runs this command in `count` processes, and resolves with the exit code once all have ended.
 * One that dies is started again. One that finds its setup wrong stops them all.
 */
export async function supervise(count: number, signalled: Promise<void>): Promise<number> {
  const children = new Set<ChildProcess>();
  let isStopping = false;
  const stopAll = (): void => {
    isStopping = true;
    // Not a signal: a terminal's Ctrl-C reaches the children too, and a second signal would stop them at once.
    for (const child of children) if (child.connected) child.disconnect();
  };
  void signalled.then(stopAll);
  const keepRunning = async (index: number): Promise<number> => {
    while (!isStopping) {
      const child = fork(process.argv[1] as string, process.argv.slice(2), {
        env: { ...process.env, [PROCESS_VARIABLE]: String(index) },
      });
      children.add(child);
      const [code, signal] = (await once(child, "exit")) as [number | null, string | null];
      children.delete(child);
      if (code === EXIT_USAGE) stopAll();
      if (code === 0 || isStopping) return code ?? EXIT_FAILED;
      printNote(`upcaster: process ${index} ended with ${signal ?? code}; starting it again`);
      await delay(RESTART_MS);
    }
    return 0;
  };
  return Math.max(...(await Promise.all(Array.from({ length: count }, (_, index) => keepRunning(index)))));
}

/** In a child: resolves when the supervisor lets go of it, or dies. */
export function dismissal(): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.once("disconnect", resolve) : resolve()));
}
