import { type ChildProcess, fork } from "node:child_process";
import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../base/fault.ts";
import { PROCESS_VARIABLE } from "../base/process-index.ts";
import { EXIT_FAILED, EXIT_USAGE, printNote } from "./output.ts";

const RESTART_MS = 1000;
const LONGEST_RESTART_MS = 30_000;
const STARTED = "upcaster:started";
const GAVE_UP = "upcaster:gave-up";

interface Ending {
  /** Undefined when it was killed, or could not be created. */
  code: number | undefined;
  cause: string;
  hasStarted: boolean;
}

/** Runs this command in several processes, and starts again each one that ends before it should. */
export class Supervisor {
  readonly #isDraining: boolean;
  readonly #children = new Set<ChildProcess>();
  readonly #stopping = new AbortController();
  #hasAnyStarted = false;
  #isSetupWrong = false;

  constructor(isDraining: boolean) {
    this.#isDraining = isDraining;
  }

  /** Resolves with the exit code once all have ended. */
  async run(count: number): Promise<number> {
    const codes = await Promise.all(Array.from({ length: count }, (_, index) => this.#keepRunning(index)));
    return this.#isSetupWrong ? EXIT_USAGE : Math.max(...codes);
  }

  stop(): void {
    this.#stopping.abort();
    // Not a signal: a terminal's Ctrl-C reaches the children too, and a second signal would stop them at once.
    for (const child of this.#children) if (child.connected) child.disconnect();
  }

  async #keepRunning(index: number): Promise<number> {
    const { signal } = this.#stopping;
    let failedStarts = 0;
    for (let isFirst = true; !signal.aborted; isFirst = false) {
      const { code, cause, hasStarted } = await this.#launch(index);
      const isRefused = code === EXIT_USAGE && !hasStarted;
      if (isRefused && (isFirst || !this.#hasAnyStarted)) {
        this.#isSetupWrong = true;
        this.stop();
      }
      if (this.#isDraining && code === 0) return 0;
      if (signal.aborted) {
        if (isRefused) break;
        return code === 0 ? 0 : EXIT_FAILED;
      }
      // A drain has to end, and this process may have left messages that the others did not see.
      if (this.#isDraining && !hasStarted && code !== undefined && this.#children.size === 0) {
        printNote(`upcaster: process ${index} cannot start, and no other is running; the source may not be empty`);
        return isRefused ? EXIT_USAGE : EXIT_FAILED;
      }
      failedStarts = hasStarted ? 0 : failedStarts + 1;
      const waitMs = Math.min(RESTART_MS * 2 ** failedStarts, LONGEST_RESTART_MS);
      const what = hasStarted ? `ended with ${cause}` : `could not start (${cause})`;
      printNote(`upcaster: process ${index} ${what}; starting it again in ${waitMs / 1000} s`);
      await delay(waitMs, undefined, { signal }).catch(() => {});
    }
    return this.#isDraining ? EXIT_FAILED : 0;
  }

  async #launch(index: number): Promise<Ending> {
    let hasStarted = false;
    let child: ChildProcess | undefined;
    try {
      return await new Promise((resolve, reject) => {
        child = fork(process.argv[1] as string, process.argv.slice(2), {
          env: { ...process.env, [PROCESS_VARIABLE]: String(index) },
        });
        this.#children.add(child);
        child.on("message", (message) => {
          hasStarted ||= message === STARTED;
          this.#hasAnyStarted ||= hasStarted;
          if (message === GAVE_UP) this.stop();
        });
        child.on("error", reject);
        child.on("exit", (code, signal) =>
          resolve({ code: code ?? undefined, cause: signal ?? `exit code ${code}`, hasStarted }),
        );
      });
    } catch (error) {
      return { code: undefined, cause: messageOf(error), hasStarted };
    } finally {
      if (child) this.#children.delete(child);
    }
  }
}

/** In a child: tells the supervisor that its setup works. */
export function reportStarted(): void {
  // The callback takes the error of a supervisor that has let go.
  process.send?.(STARTED, undefined, undefined, () => {});
}

/** In a child: tells the supervisor that the drain cannot be finished, so that it stops all and starts none again. */
export function reportGaveUp(): Promise<unknown> {
  return new Promise((resolve) => process.send?.(GAVE_UP, undefined, undefined, resolve));
}

/** In a child: resolves when the supervisor lets go of it, or dies. */
export function dismissal(): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.once("disconnect", resolve) : resolve()));
}
