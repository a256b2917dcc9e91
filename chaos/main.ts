import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import type { Broker } from "./broker.ts";
import { startBullBroker } from "./bullmq.ts";
import { campaign, lossesOfEarlyAck, type Outcome } from "./campaign.ts";
import { FLEET_FAULTS } from "./clusters/faults.ts";
import { CLUSTERS, type ClusterFlags, runClusters } from "./clusters/run.ts";
import { type ChaosFault, FAULTS } from "./faults.ts";
import { chance } from "./ledger.ts";
import { startRabbitBroker } from "./rabbitmq.ts";
import { faultTable, ledgerTable, memoryTable } from "./report.ts";
import { type Rig, type RigPlan, STORES } from "./rig.ts";
import { backlogs, isFlat, largeMessages, soak } from "./soak.ts";

const BROKERS = { rabbitmq: startRabbitBroker, bullmq: startBullBroker };
const SHORT_MESSAGES = 16_000;

function positive(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Expected a positive number.");
}

const namesOf = (faults: readonly { name: string }[]): string[] => faults.map(({ name }) => name);
// Known before the parsing, since it decides the defaults and choices of other flags.
const onClusters = process.argv.includes("--clusters");

const flags = new Command("npm run chaos --")
  .description("Runs workers through faults on servers of its own, and checks that no message is lost or altered.")
  .option("--seed <n>", "decides the messages and the order, moment and length of faults", positive, 1)
  .option("--messages <n>", "messages in all", positive, onClusters ? 3_000_000 : 1_000_000)
  .option("--faults <n>", "faults in all", positive, onClusters ? 500 : 200)
  .addOption(
    new Option(
      "--clusters",
      "fleets that keep key order, on clusters; with --help, its defaults and choices",
    ).conflicts(["short", "store", "soak", "large"]),
  )
  .option("--short", `each fault once on each broker, over ${SHORT_MESSAGES} messages`)
  .addOption(
    new Option("--broker <name...>", "only these brokers").choices(Object.keys(onClusters ? CLUSTERS : BROKERS)),
  )
  .addOption(new Option("--store <name...>", "only these stores").choices(STORES.map((kind) => kind.toLowerCase())))
  .addOption(new Option("--fault <name...>", "only these faults").choices(namesOf(onClusters ? FLEET_FAULTS : FAULTS)))
  .option("--soak", "watch the worker's memory, with no faults")
  .option("--minutes <n>", "the length of the soak", positive, 10)
  .option("--rate <n>", "messages a second for each worker in the soak", positive, 500)
  .option("--backlog <n>", "the usual backlog, which the soak also tries tenfold", positive, 25_000)
  .option("--large <n>", "work off this many messages of 16 MiB, with no faults", positive)
  .option("--keep-logs", "keep the workers' folders after a run that passes, too")
  .parse()
  .opts();

const starters = Object.entries(BROKERS).filter(([name]) => flags.broker?.includes(name) ?? true);
const stores = STORES.filter((kind) => flags.store?.includes(kind.toLowerCase()) ?? true);
const combinations = starters.length * stores.length;
const root = mkdtempSync(join(tmpdir(), "upcaster-chaos-"));
const problems: string[] = [];

function plansFor(broker: Broker): RigPlan[] {
  return stores.map((storeKind) => ({
    broker,
    storeKind,
    seed: flags.seed,
    root,
    isHurried: !flags.soak && !flags.large,
  }));
}

/** Deals shuffled decks of all faults, so that each comes equally often. The short form shares one between the stores. */
function chooseFaults(rig: Rig, storeIndex: number): ChaosFault[] {
  const fitting = FAULTS.filter(
    ({ name, appliesTo }) => (flags.fault?.includes(name) ?? true) && (appliesTo?.(rig) ?? true),
  );
  const deck = (turn: number): ChaosFault[] => {
    const place = ({ name }: ChaosFault): number => chance(flags.seed, rig.name, turn, name);
    return fitting.toSorted((a, b) => place(a) - place(b));
  };
  if (flags.short)
    return deck(0).filter(
      (fault) => fault.concernsStore || (FAULTS.indexOf(fault) + flags.seed) % stores.length === storeIndex,
    );
  const count = Math.ceil(flags.faults / combinations);
  return Array.from({ length: count }, (_, turn) => deck(turn))
    .flat()
    .slice(0, count);
}

async function runFaults(brokers: readonly Broker[]): Promise<Outcome[]> {
  const messages = (flags.short ? SHORT_MESSAGES : flags.messages) / combinations;
  const lanes = await Promise.all(
    brokers.map(async (broker) => {
      const plans = plansFor(broker);
      const outcomes: Outcome[] = [];
      for (const [index, plan] of plans.entries())
        outcomes.push(await campaign(plan, messages, (rig) => chooseFaults(rig, index)));
      return { broker, outcomes, planted: await lossesOfEarlyAck(plans[0] as RigPlan) };
    }),
  );
  const outcomes = lanes.flatMap((lane) => lane.outcomes);
  console.log(ledgerTable(outcomes));
  console.log(faultTable(outcomes.flatMap(({ rounds }) => rounds)));
  for (const { broker, planted } of lanes) {
    console.log(`With an early acknowledgement planted on ${broker.name}, the ledger found ${planted} messages lost.`);
    if (planted === 0) problems.push(`${broker.name}: the ledger missed the planted early acknowledgement`);
  }
  return outcomes;
}

async function runSoak(brokers: readonly Broker[]): Promise<Outcome[]> {
  const plans = brokers.flatMap(plansFor);
  const comparisons = await Promise.all(plans.map((plan) => soak(plan, flags.minutes, flags.rate)));
  // A backlog lies in the broker, so each broker meets it with one store.
  for (const [index, broker] of brokers.entries())
    comparisons.push(await backlogs(plansFor(broker)[index % stores.length] as RigPlan, flags.backlog));
  console.log(memoryTable(comparisons));
  for (const comparison of comparisons)
    if (!isFlat(comparison)) problems.push(`${comparison.outcomes[0]?.name}: memory grew (${comparison.title})`);
  return comparisons.flatMap(({ outcomes }) => outcomes);
}

async function runLarge(brokers: readonly Broker[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const broker of brokers) {
    const { outcome, peak } = await largeMessages(plansFor(broker)[0] as RigPlan, flags.large);
    console.log(`${outcome.name}: at most ${Math.round(peak / 2 ** 20)} MiB resident`);
    outcomes.push(outcome);
  }
  console.log(`\n${ledgerTable(outcomes)}`);
  return outcomes;
}

async function runSingleServers(): Promise<void> {
  const brokers = await Promise.all(starters.map(([, start]) => start()));
  try {
    const outcomes = await (flags.soak ? runSoak : flags.large ? runLarge : runFaults)(brokers);
    problems.push(...outcomes.flatMap((outcome) => outcome.problems.map((problem) => `${outcome.name}: ${problem}`)));
  } finally {
    await Promise.all(brokers.map((broker) => broker.stop()));
  }
}

// Servers and workers are killed on exit, which a signal would skip.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
process.setMaxListeners(50);

if (onClusters) problems.push(...(await runClusters(flags as ClusterFlags, root)));
else await runSingleServers();
console.log(`Seed ${flags.seed}, ${Math.round(process.uptime())} s: ${problems.length > 0 ? "FAILED" : "passed"}`);
if (problems.length > 0 || flags.keepLogs)
  console.error([...problems, `The workers' logs are under ${root}`].join("\n"));
else rmSync(root, { recursive: true });
process.exit(problems.length > 0 ? 1 : 0);
