import type { Outcome, Round } from "./campaign.ts";
import { FAULTS } from "./faults.ts";
import { type Comparison, isFlat, median } from "./soak.ts";

type Cell = string | number;

const COUNTS = ["sent", "delivered", "stored", "lost", "altered", "duplicates"] as const;

export function markdown(heading: readonly string[], rows: readonly Cell[][]): string {
  const line = (cells: readonly Cell[]): string => `| ${cells.map((cell) => cell.toLocaleString("en")).join(" | ")} |`;
  return [line(heading), `|${"---|".repeat(heading.length)}`, ...rows.map(line), ""].join("\n");
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function ledgerTable(outcomes: readonly Outcome[]): string {
  const figures = (some: readonly Outcome[]): number[] => [
    sum(some.map(({ rounds }) => rounds.length)),
    ...COUNTS.map((count) => sum(some.map(({ tally }) => tally[count]))),
  ];
  return markdown(
    ["Broker, store", "Faults", "Sent", "Delivered", "Stored", "Lost", "Altered", "Duplicates"],
    [...outcomes.map((outcome) => [outcome.name, ...figures([outcome])]), ["All", ...figures(outcomes)]],
  );
}

export function faultTable(rounds: readonly Round[]): string {
  const brokers = [...new Set(rounds.map(({ broker }) => broker))];
  const rows = FAULTS.flatMap(({ name }) =>
    brokers.flatMap((broker) => {
      const some = rounds.filter((round) => round.fault === name && round.broker === broker);
      const seconds = some.map(({ recoveryMs }) => recoveryMs / 1000);
      const times = [median(seconds), Math.max(...seconds)].map((time) => `${time.toFixed(1)} s`);
      const duplicates = sum(some.map((round) => round.duplicates));
      return some.length > 0 ? [[`\`${name}\``, broker, some.length, ...times, duplicates]] : [];
    }),
  );
  return markdown(["Fault", "Broker", "Times", "Median recovery", "Longest", "Duplicates"], rows);
}

export function memoryTable(comparisons: readonly Comparison[]): string {
  const rows = comparisons.map((comparison) => {
    const { title, outcomes, before, after } = comparison;
    const changes = (["retained", "resident"] as const).map((kind) =>
      [before, after].map((memory) => (memory[kind] / 2 ** 20).toFixed(1)).join(" → "),
    );
    const sent = sum(outcomes.map(({ tally }) => tally.sent));
    return [outcomes[0]?.name ?? "", title, sent, ...changes, isFlat(comparison) ? "yes" : "no"];
  });
  return markdown(["Broker, store", "Compared", "Messages", "Retained, MiB", "Resident, MiB", "Flat"], rows);
}
