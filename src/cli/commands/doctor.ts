import type { Command } from "commander";
import { EXIT_FAILED, EXIT_USAGE, printJson, printTable, UsageError } from "../output.ts";

export function register(program: Command): void {
  program
    .command("doctor")
    .description("check a worker's config, registry, store and brokers, changing nothing")
    .argument("[config]", "a YAML or JSON worker config")
    .option("--config <file>", "the same as the argument")
    .option("--json", "print one JSON value")
    .action(doctor);
}

async function doctor(
  argument: string | undefined,
  { config, json }: { config?: string; json?: boolean },
): Promise<void> {
  const file = argument ?? config;
  if (file === undefined || (config ?? file) !== file) throw new UsageError("Name one config: upcaster doctor CONFIG");
  const checks = await (await import("../../tooling/doctor/doctor.ts")).diagnose(file);
  const problems = checks.filter(({ level }) => level === "problem");
  if (json) await printJson({ ok: problems.length === 0, checks });
  else
    await printTable([
      ["RESULT", "CHECK", "DETAIL"],
      ...checks.map(({ level, subject, message }) => [level, subject, message]),
    ]);
  if (problems.length === 0) return;
  process.exitCode = problems.some(({ subject }) => subject === "config" || subject === "registry")
    ? EXIT_USAGE
    : EXIT_FAILED;
}
