import type { Command } from "commander";
import { parseAmount } from "../fleet.ts";
import { printLine } from "../output.ts";
import { nextStopSignal } from "../stop-signal.ts";

export function register(program: Command): void {
  program
    .command("dashboard")
    .description("serve the dashboard and API of one or more fleets, and consume nothing")
    .requiredOption(
      "--config <file>",
      "the workers' config; repeat it for each further fleet",
      (file, files: string[] = []) => [...files, file],
    )
    .option("--port <number>", "the port to listen on, in place of ops.port", parseAmount)
    .action(serve);
}

async function serve({ config, port }: { config: string[]; port?: number }): Promise<void> {
  const signalled = nextStopSignal();
  const dashboard = await (await import("../../ops/standalone.ts")).serveAlone(config, port);
  await printLine(dashboard.url);
  await signalled;
  await dashboard.close();
}
