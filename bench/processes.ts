import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { writeFiles } from "../test/support/write-files.ts";
import { SHOP } from "./orders.ts";
import { type Figures, RATE } from "./rounds.ts";

export const CLI = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
export const CPU = "CPU µs a message";
export const MEMORY = "Peak MB";
export const START_UP = "Start-up, s";
const MICROSECONDS_PER_TICK = 10_000;
const POLL_MS = 25;
const PATIENCE_MS = 60_000;

const scratch = mkdtempSync(join(tmpdir(), "upcaster-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** A new folder that holds `files`. */
export function folderOf(files: Record<string, unknown>): string {
  const dir = mkdtempSync(join(scratch, "run-"));
  writeFiles(dir, files);
  return dir;
}

export interface Running {
  /** By `performance.now()`. */
  startedAt: number;
  /** Of the process and its children. */
  cpuMicroseconds(): number;
  peakMegabytes(): number;
  log(): string;
  stop(): Promise<void>;
}

export function start(args: readonly string[], program = process.execPath): Running {
  const startedAt = performance.now();
  const child = spawn(program, args, { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  let log = "";
  child.stderr.on("data", (text) => {
    log += text;
  });
  const kill = (): boolean => child.kill("SIGKILL");
  process.on("exit", kill);
  const sumOver = (file: string, read: (text: string) => number): number => {
    if (child.exitCode !== null) throw new Error(`${args.join(" ")} ended: ${log}`);
    const children = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").split(" ").filter(Boolean);
    return [child.pid, ...children].reduce<number>(
      (sum, pid) => sum + read(readFileSync(`/proc/${pid}/${file}`, "utf8")),
      0,
    );
  };
  return {
    startedAt,
    cpuMicroseconds: () =>
      sumOver("stat", (text) => {
        const [user, system] = text.slice(text.lastIndexOf(")")).split(" ").slice(12);
        return (Number(user) + Number(system)) * MICROSECONDS_PER_TICK;
      }),
    peakMegabytes: () => sumOver("status", (text) => (Number(/VmHWM:\s+(\d+)/.exec(text)?.[1]) * 1024) / 1e6),
    log: () => log,
    async stop() {
      child.kill("SIGTERM");
      await exited;
      process.off("exit", kill);
    },
  };
}

export function peerPath(file: string): string {
  return fileURLToPath(new URL(`peers/${file}`, import.meta.url));
}

export function startPeer(file: string, ...args: string[]): Running {
  return start(["--import", import.meta.resolve("tsx"), peerPath(file), ...args]);
}

/** A config with default settings, metrics included, apart from `settings`. */
export function configOf(settings: object): string {
  return join(folderOf({ "worker.json": { schemas: SHOP, ops: { port: 0 }, ...settings } }), "worker.json");
}

export function startUpcaster(settings: object): Running {
  return start([CLI, "run", configOf(settings)]);
}

export async function until<T>(condition: () => T | Promise<T>, pollMs = POLL_MS): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + 20 * PATIENCE_MS; Date.now() < deadline; await delay(pollMs)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${condition}`);
}

interface Progress {
  count: number;
  at: number;
  cpu: number;
}

/** Fails if the worker has ended. */
async function progressOf(worker: Running, countOutput: () => Promise<number>): Promise<Progress> {
  return { count: await countOutput(), cpu: worker.cpuMicroseconds(), at: performance.now() };
}

/**
 * Times a worker from a fifth of its output to the end, which leaves out its start, and then stops it.
 * `perOutput` is the messages handled for each one that comes out.
 */
export async function measure(
  worker: Running,
  outputs: number,
  countOutput: () => Promise<number>,
  perOutput = 1,
): Promise<Figures> {
  const reach = (least: number): Promise<Progress> =>
    until(async () => {
      const progress = await progressOf(worker, countOutput);
      return progress.count >= least ? progress : undefined;
    });
  try {
    const [from, to] = [await reach(outputs / 5), await reach(outputs)];
    if (to.count !== outputs) throw new Error(`${to.count} messages came out, and not ${outputs}`);
    const messages = (to.count - from.count) * perOutput;
    return {
      [RATE]: (messages * 1000) / (to.at - from.at),
      [CPU]: (to.cpu - from.cpu) / messages,
      [MEMORY]: worker.peakMegabytes(),
    };
  } finally {
    await worker.stop();
  }
}

/** Adds the time until the first output, and the figures of the last fifth alone, when the worker is warmest. */
export const measureFromStart: typeof measure = async (worker, outputs, countOutput, perOutput = 1) => {
  const seen: Progress[] = [];
  const countAndNote = async (): Promise<number> => {
    const progress = await progressOf(worker, countOutput);
    seen.push(progress);
    return progress.count;
  };
  const figures = await measure(worker, outputs, countAndNote, perOutput);
  const first = seen.find(({ count }) => count > 0) as Progress;
  const [late, last] = [seen.findLast(({ count }) => count <= outputs * 0.8), seen.at(-1)] as [Progress, Progress];
  const messages = (last.count - late.count) * perOutput;
  return {
    ...figures,
    [START_UP]: (first.at - worker.startedAt) / 1000,
    "Messages/s, last fifth": (messages * 1000) / (last.at - late.at),
    "CPU µs, last fifth": (last.cpu - late.cpu) / messages,
  };
};

/** Stops a worker once it has written `outputs` messages. */
export async function runUntilOutput(
  worker: Running,
  outputs: number,
  countOutput: () => Promise<number>,
): Promise<void> {
  await until(async () => (await progressOf(worker, countOutput)).count >= outputs).finally(() => worker.stop());
}
