import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { Argument, Command } from "commander";
import type { Suite } from "./rounds.ts";

const SUITES: Record<string, () => Promise<Suite>> = {
  "in-process": async () => (await import("./suites/in-process.ts")).inProcess,
  formats: async () => (await import("./suites/formats.ts")).formats,
  "format-sizes": async () => (await import("./suites/formats.ts")).formatSizes,
  java: async () => (await import("./suites/java.ts")).java,
  scale: async () => (await import("./suites/scale.ts")).scale,
  startup: async () => (await import("./suites/startup.ts")).startup,
  rabbitmq: async () => (await import("./suites/rabbitmq.ts")).classic,
  quorum: async () => (await import("./suites/rabbitmq.ts")).quorum,
  relay: async () => (await import("./suites/rabbitmq.ts")).relay,
  failing: async () => (await import("./suites/rabbitmq.ts")).failing,
  original: async () => (await import("./suites/rabbitmq.ts")).original,
  types: async () => (await import("./suites/types.ts")).types,
  shadow: async () => (await import("./suites/shadow.ts")).shadow,
  latency: async () => (await import("./suites/latency.ts")).latency,
  cores: async () => (await import("./suites/cores.ts")).cores,
  kafka: async () => (await import("./suites/kafka.ts")).kafka,
  camel: async () => (await import("./suites/jvm-peers.ts")).camel,
  streams: async () => (await import("./suites/jvm-peers.ts")).streams,
  bullmq: async () => (await import("./suites/bullmq.ts")).bullmq,
  stores: async () => (await import("./suites/stores.ts")).stores,
  replay: async () => (await import("./suites/stores.ts")).replay,
  "fleet-costs": async () => (await import("./suites/fleet-costs.ts")).fleetCosts,
};

const command = new Command("npm run bench --")
  .description("Measures the built package against its peers, on servers of its own. It needs Linux.")
  .addArgument(new Argument("[suites...]", "all by default").choices(Object.keys(SUITES)))
  .option("--rounds <n>", "interleaved rounds", "5")
  .option("--size <factor>", "scales the number of messages", "1")
  .option("--data <folder>", "the public data sets, for Eiffel's schemas and GitHub's payloads")
  .parse();
const flags = command.opts<{ rounds: string; size: string; data?: string }>();
const [only] = command.args;

if (only !== undefined && command.args.length === 1) {
  console.log(`\n## ${only} (Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model})\n`);
  await (await (SUITES[only] as () => Promise<Suite>)())({
    rounds: Number(flags.rounds),
    size: Number(flags.size),
    data: flags.data,
  });
} else {
  // A process for each, so that no suite warms up or slows down another.
  const options = Object.entries(flags).flatMap(([name, value]) => [`--${name}`, value]);
  for (const name of only === undefined ? Object.keys(SUITES) : command.args) {
    const { status } = spawnSync(process.execPath, [...process.execArgv, process.argv[1] as string, name, ...options], {
      stdio: "inherit",
    });
    if (status !== 0) process.exitCode = 1;
  }
}
