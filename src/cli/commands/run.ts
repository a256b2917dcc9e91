import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { processIndex } from "../../base/process-index.ts";
import { EXIT_FAILED, printNote } from "../output.ts";
import { nextStopSignal } from "../stop-signal.ts";
import { dismissal, reportGaveUp, reportStarted, Supervisor } from "../supervisor.ts";

export function register(program: Command): void {
  program
    .command("run")
    .description("run a worker until it is told to stop")
    .argument("<config>", "a YAML or JSON worker config")
    .option("--drain", "stop once the source is empty and nothing is in flight or due")
    .action(run);
}

async function run(file: string, { drain = false }: { drain?: boolean }): Promise<void> {
  // V8 takes messages that wait for a confirm for long-lived, and lets their garbage pile up. These save about 60 MB.
  for (const flag of ["--no-allocation-site-pretenuring", "--heap-growing-percent=50"]) setFlagsFromString(flag);
  const isChild = processIndex() !== undefined;
  const signalled = Promise.race([nextStopSignal(), ...(isChild ? [dismissal()] : [])]);
  const { processes } = await (await import("../../config/config.ts")).loadConfig(file);
  if (processes > 1 && !isChild) {
    const supervisor = new Supervisor(drain);
    void signalled.then(() => supervisor.stop());
    process.exitCode = await supervisor.run(processes);
    return;
  }
  const { createWorker } = await import("../../worker/worker.ts");
  const worker = createWorker(file);
  // Draining starts the worker in its own way, so it comes first.
  const finished = drain ? worker.drain() : signalled;
  const started = worker.start().then(() => isChild && reportStarted());
  const isCutShort = await Promise.race([
    signalled.then(() => drain),
    Promise.all([started, finished]).then(() => false),
  ]).catch(async (error: Error) => {
    if (isChild && error.name === "FleetPaused") await reportGaveUp();
    throw error;
  });
  await worker.stop();
  if (isCutShort) {
    printNote("upcaster: stopped before the source was drained");
    process.exitCode = EXIT_FAILED;
  }
}
