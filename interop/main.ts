// Puts the built `upcaster run` between real producers and consumers. docs/measurements/frameworks.md describes it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Argument, program } from "commander";
import { BROKER_PACKAGES, findProgram } from "../scripts/test-tools.ts";
import { startRabbitMq, startRedis } from "../test/support/servers.ts";
import { check } from "./check.ts";
import { FRAMEWORKS, type Framework } from "./frameworks.ts";
import { SCENARIOS } from "./scenarios.ts";

/** More would starve each other on two cores. */
const SIDE_BY_SIDE = 4;

program
  .name("npm run interop --")
  .addArgument(new Argument("[scenarios...]", "all, if none is named").choices(Object.keys(SCENARIOS)))
  .option("--record", "write the fixtures of test/interop again")
  .parse();
if (!BROKER_PACKAGES.every(findProgram)) program.error(`This needs: sudo apt-get install ${BROKER_PACKAGES.join(" ")}`);
// Exiting kills the brokers, which a signal alone would leave running.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const names = [...new Set(program.args.length > 0 ? program.args : Object.keys(SCENARIOS))];
const frameworksOf = (name: string): Framework[] =>
  [SCENARIOS[name].producer, SCENARIOS[name].consumer].map(([framework]) => FRAMEWORKS[framework]);
const used = [...new Set(names.flatMap(frameworksOf))];
const installs = new Map(used.map((framework) => [framework, framework.install?.()]));
const brokers = new Map(
  [...new Set(used.map(({ transport }) => transport))].map((transport) => [
    transport,
    transport === "amqp" ? startRabbitMq() : startRedis(),
  ]),
);
// A failure among them is reported by the scenarios that wait for it.
const prepared = Promise.allSettled([...installs.values(), ...brokers.values()]);

const scratch = mkdtempSync(join(tmpdir(), "upcaster-interop-"));
const fixtures = program.opts().record ? join(import.meta.dirname, "../test/interop/fixtures") : undefined;
const waiting = names.values();
let failed = 0;

async function work(): Promise<void> {
  for (const name of waiting) {
    try {
      const frameworks = frameworksOf(name);
      await Promise.all(frameworks.map((framework) => installs.get(framework)));
      const { url } = await brokers.get(frameworks[0].transport);
      const control = await check(name, SCENARIOS[name], { url, scratch, fixtures });
      console.log(`ok ${name}${control ? `\n   control, without Upcaster: ${control.slice(0, 150)}` : ""}`);
    } catch (error) {
      failed++;
      console.log(`FAILED ${name}: ${(error as Error).message}`);
    }
  }
}

await Promise.all(Array.from({ length: SIDE_BY_SIDE }, work));
await prepared;
await Promise.allSettled([...brokers.values()].map(async (broker) => (await broker).stop()));
rmSync(scratch, { recursive: true, force: true });
console.log(`interop: ${names.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
