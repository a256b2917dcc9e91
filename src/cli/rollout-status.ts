import { counted } from "../base/counted.ts";
import { isOpen } from "../failures/jobs/job.ts";
import { attempted, sumDeliveries } from "../rollouts/deliveries.ts";
import { typeKey } from "../rollouts/report.ts";
import { type Attempts, OUTCOMES, type Report, type RolloutStatus, type TypeReport } from "../rollouts/shapes.ts";
import { isUnderWay } from "../rollouts/transitions.ts";
import { printTally } from "./failures/job-outcome.ts";
import { formatTime } from "./fleet.ts";
import { printable, printLine, printTable } from "./output.ts";

const MOST_DIFFERENCES_SHOWN = 5;

export function headline({ state, rollout }: RolloutStatus): string {
  if (!rollout) return "No rollout has been started";
  const { candidate, percents, stage } = rollout;
  const share = percents[stage] ? `${percents[stage]}%` : "shadow";
  return `Release ${candidate}: ${state}${state === "completed" ? "" : ` (stage ${stage + 1} of ${percents.length}, ${share})`}`;
}

export async function printStatus(status: RolloutStatus): Promise<void> {
  const { active, rollout, report, waitingFor, problems } = status;
  const last = rollout?.events.at(-1);
  const lines = [
    `${headline(status)}. The active release is ${active ?? "none"}.`,
    ...(last ? [`${formatTime(last.at)} ${last.action} by ${last.by}${last.reason ? `: ${last.reason}` : ""}`] : []),
    ...waitingFor.map((what) => `Waiting for ${what}`),
    ...problems,
  ];
  await printLine(printable(lines.join("\n")));
  if (report?.types.length) await printReport(report);
  await printStoredFailures(status);
}

async function printStoredFailures({ rollout, storedFailures: job }: RolloutStatus): Promise<void> {
  if (job) {
    const progress = isOpen(job) ? `, ${job.state} at ${job.examined} of ${job.total}` : "";
    const which = job.limit ? `The oldest ${counted(job.limit, "stored failure")}` : "Stored failures";
    await printLine(`\n${which}, in a dry run of ${formatTime(job.createdAt)}${progress}:`);
    if (job.state !== "queued") await printTally(job);
  } else if (isUnderWay(rollout)) {
    const command = `upcaster failures replay --dry-run --release ${rollout.candidate}`;
    await printLine(`\nTo see which stored failures it would fix: ${command}`);
  }
}

async function printReport(report: Report): Promise<void> {
  await printLine("");
  await printTable([
    ["TYPE", ...OUTCOMES.map((outcome) => outcome.replace(/[A-Z]/, " $&").toUpperCase()), "PUBLISHED BY THE CANDIDATE"],
    ...report.types.map(({ counts, published, ...subject }) => [
      typeKey(subject),
      ...OUTCOMES.map((outcome) => counts[outcome]),
      published ? `${published.count}, ${formatTime(published.firstAt)} to ${formatTime(published.lastAt)}` : "none",
    ]),
  ]);
  const examples = [...report.types.flatMap(failureLines), ...report.types.flatMap(exampleLines)];
  if (examples.length > 0) await printLine(printable(`\n${examples.join("\n")}`));
}

function failureLines(entry: TypeReport): string[] {
  const { candidate, active } = sumDeliveries(entry.deliveries ?? []);
  if (candidate.failed === 0) return [];
  const share = (side: Attempts): string => `${side.failed} of ${attempted(side)}`;
  return [
    `${typeKey(entry)}, failed after planning: ${share(candidate)} by the candidate, ${share(active)} by the release before`,
    `  ${entry.deliveryError}`,
  ];
}

function exampleLines(entry: TypeReport): string[] {
  return entry.examples
    .filter(({ outcome }, index, all) => outcome !== all[index - 1]?.outcome)
    .flatMap(({ outcome, messageId = "with no id", error, differences }) => [
      `${typeKey(entry)}, ${outcome.replace(/[A-Z]/, " $&").toLowerCase()}: message ${messageId}`,
      ...(error ? [`  ${error}`] : []),
      ...differences
        .slice(0, MOST_DIFFERENCES_SHOWN)
        .map(({ path, before = "absent", after = "absent" }) => `  ${path}: ${before} → ${after}`),
    ]);
}
