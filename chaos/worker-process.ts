import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const CLI = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
/** The exit code of the fixture's handler for a fatal message. */
const KILLED_BY_MESSAGE = 70;
const STOP_PATIENCE_MS = 60_000;

export interface Memory {
  resident: number;
  /** Heap and buffers still in use after a full collection. */
  retained: number;
}

/** `upcaster run` under a supervisor that starts it again whenever it ends, and does nothing else for it. */
export class WorkerProcess {
  /** Exits that no fault explains. */
  readonly surprises: string[] = [];
  readonly #dir: string;
  readonly #nodeArgs: readonly string[];
  #child: ChildProcess | undefined;
  #isWanted = false;
  isConsuming = false;

  constructor(dir: string, nodeArgs: readonly string[]) {
    this.#dir = dir;
    this.#nodeArgs = nodeArgs;
  }

  start(): void {
    this.#isWanted = true;
    const child = this.#spawn([]).on("exit", (code, signal) => {
      this.isConsuming = false;
      if (!this.#isWanted) return;
      if (!child.killed && code !== KILLED_BY_MESSAGE) this.surprises.push(`the worker ended with ${signal ?? code}`);
      if (this.surprises.length < 5) this.start();
    });
  }

  async kill(): Promise<void> {
    const child = this.#child as ChildProcess;
    if (child.kill("SIGKILL")) await once(child, "exit");
  }

  /** Kills it, and does not start it again. */
  retire(): Promise<void> {
    this.#isWanted = false;
    return this.kill();
  }

  /** Gives the way to wake it. */
  freeze(): () => void {
    // `child.kill` would mark it as killed, and a later exit would be no surprise.
    const pid = this.#child?.pid as number;
    process.kill(pid, "SIGSTOP");
    return () => void process.kill(pid, "SIGCONT");
  }

  /** With a limit of 0, every write to a file fails as on a full disk. */
  limitFileSize(bytes: 0 | "unlimited"): void {
    execFileSync("prlimit", ["--pid", String(this.#child?.pid), `--fsize=${bytes}:`]);
  }

  /** Needs the memory probe among the arguments of Node. */
  async memory(): Promise<Memory> {
    const child = this.#child as ChildProcess;
    child.send("memory");
    return (await once(child, "message", { signal: AbortSignal.timeout(STOP_PATIENCE_MS) }))[0];
  }

  peakResident(): number {
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.#child?.pid}/status`, "utf8"))?.[1]);
  }

  async stop(): Promise<void> {
    this.#isWanted = false;
    if (this.#child?.kill("SIGTERM")) await this.#expectCleanExit(this.#child);
  }

  /** Runs a last worker until the source is empty. */
  drain(): Promise<void> {
    return this.#expectCleanExit(this.#spawn(["--drain"]));
  }

  async #expectCleanExit(child: ChildProcess): Promise<void> {
    const timer = setTimeout(() => child.kill("SIGKILL"), STOP_PATIENCE_MS);
    const [code, signal] = await once(child, "exit");
    clearTimeout(timer);
    if (code !== 0) this.surprises.push(`the worker stopped with ${signal ?? code}`);
  }

  #spawn(flags: readonly string[]): ChildProcess {
    const args = ["--max-old-space-size=512", ...this.#nodeArgs, CLI, "run", "worker.json", ...flags];
    const child = spawn(process.execPath, args, { cwd: this.#dir, stdio: ["ignore", "ignore", "pipe", "ipc"] });
    const kill = (): void => void child.kill("SIGKILL");
    process.on("exit", kill);
    child.on("exit", () => process.off("exit", kill));
    child.stderr?.on("data", (text: Buffer) => {
      if (text.includes('"consuming"') && child === this.#child) this.isConsuming = true;
      appendFileSync(join(this.#dir, "worker.log"), text);
    });
    this.#child = child;
    return child;
  }
}
