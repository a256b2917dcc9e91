import { chance } from "../ledger.ts";
import { markdown, sum } from "../report.ts";
import { median } from "../soak.ts";
import { type FleetOutcome, findPlantedBugs, fleetCampaign, SMALLEST_WAVE } from "./campaign.ts";
import type { Cluster } from "./cluster.ts";
import { FLEET_FAULTS, type FleetFault } from "./faults.ts";
import type { FleetRig } from "./rig.ts";

const MESSAGES_PER_KEY_AND_WAVE = 20;

export const CLUSTERS: Record<string, () => Promise<Cluster>> = {
  rabbitmq: async () => (await import("./rabbitmq.ts")).startRabbitNodes(),
  bullmq: async () => (await import("./redis.ts")).startRedisNodes(),
  kafka: async () => (await import("./kafka.ts")).startKafkaNodes(),
};

export interface ClusterFlags {
  seed: number;
  messages: number;
  faults: number;
  broker?: string[];
  fault?: string[];
}

/** Runs one cluster after the other, prints the tables, and gives the problems. */
export async function runClusters(flags: ClusterFlags, root: string): Promise<string[]> {
  const starters = Object.entries(CLUSTERS).filter(([name]) => flags.broker?.includes(name) ?? true);
  const faults = Math.ceil(flags.faults / starters.length);
  const wave = Math.max(SMALLEST_WAVE, Math.ceil(flags.messages / starters.length / faults));
  const outcomes: FleetOutcome[] = [];
  const findings: string[] = [];
  for (const [, start] of starters) {
    const cluster = await start();
    try {
      const plan = { cluster, seed: flags.seed, root, keys: Math.ceil(wave / MESSAGES_PER_KEY_AND_WAVE) };
      const outcome = await fleetCampaign(plan, wave, (rig) => deal(rig, flags, faults));
      outcomes.push(outcome);
      // A failed campaign may have left a node down.
      if (outcome.problems.length > 0) continue;
      const { tally, isFound } = await findPlantedBugs(plan);
      const found = `${tally.lost} messages lost and ${tally.outOfOrder} out of order`;
      findings.push(`With two bugs planted on ${cluster.name}, the ledger found ${found}.`);
      if (!isFound) outcome.problems.push("the ledger missed a planted bug");
    } finally {
      await cluster.stop();
    }
  }
  console.log(
    [ledgerTable(outcomes), faultTable(outcomes), ...outcomes.flatMap(replicationNote), ...findings].join("\n"),
  );
  return outcomes.flatMap(({ name, problems }) => problems.map((problem) => `${name}: ${problem}`));
}

/** Deals shuffled decks of the faults, so that each comes equally often. */
function deal(rig: FleetRig, flags: ClusterFlags, count: number): FleetFault[] {
  const fitting = FLEET_FAULTS.filter(
    ({ name, appliesTo }) => (flags.fault?.includes(name) ?? true) && (appliesTo?.(rig) ?? true),
  );
  if (fitting.length === 0) throw new Error("none of the chosen faults applies to it");
  const deck = (turn: number): FleetFault[] => {
    const place = ({ name }: FleetFault): number => chance(flags.seed, rig.cluster.name, turn, name);
    return fitting.toSorted((a, b) => place(a) - place(b));
  };
  return Array.from({ length: count }, (_, turn) => deck(turn))
    .flat()
    .slice(0, count);
}

function ledgerTable(outcomes: readonly FleetOutcome[]): string {
  const columns = {
    Sent: "sent",
    Delivered: "delivered",
    Stored: "stored",
    "Seen in a line": "passedThroughStore",
    Contested: "contested",
    Lost: "lost",
    Altered: "altered",
    "Out of order": "outOfOrder",
    Duplicates: "duplicates",
  } as const;
  return markdown(
    ["Cluster", "Faults", ...Object.keys(columns)],
    outcomes.map(({ name, rounds, tally }) => [
      name,
      rounds.length,
      ...Object.values(columns).map((key) => tally[key]),
    ]),
  );
}

function faultTable(outcomes: readonly FleetOutcome[]): string {
  const rows = FLEET_FAULTS.flatMap(({ name: fault }) =>
    outcomes.flatMap(({ name, rounds }) => {
      const some = rounds.filter((round) => round.fault === fault);
      const recoveries = some.map(({ recoveryMs }) => recoveryMs);
      const times = [median(recoveries), Math.max(...recoveries), median(some.map(({ lengthMs }) => lengthMs))];
      const cells = [...times.map((ms) => `${(ms / 1000).toFixed(1)} s`), sum(some.map((round) => round.duplicates))];
      return some.length > 0 ? [[`\`${fault}\``, name, some.length, ...cells]] : [];
    }),
  );
  return markdown(["Fault", "Cluster", "Times", "Median recovery", "Longest", "Median wave", "Duplicates"], rows);
}

function replicationNote({ name, tally: { unreplicated } }: FleetOutcome): string[] {
  const { writes, lost, outOfOrder } = unreplicated;
  const fate = `${lost} of them were lost and ${outOfOrder} came out of order`;
  return writes > 0 ? [`Counted apart: failovers of ${name} dropped the writes of ${writes} messages; ${fate}.`] : [];
}
