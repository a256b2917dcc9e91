import { shorten } from "../../core/json/stringify.ts";
import { type Job, selectedBy } from "../../failures/jobs/job.ts";
import type { FleetFlags } from "../fleet.ts";
import { EXIT_FAILED, printable, printJson, printLine, printTable } from "../output.ts";
import { typeLabel } from "./queries.ts";

const MOST_DIFFERENCES_SHOWN = 10;
const DONE = {
  replay: ["went through", "would go through"],
  archive: ["archived", "would be archived"],
  restore: ["restored", "would be restored"],
  delete: ["deleted for good", "would be deleted for good"],
};

const SKIPPED = {
  replay: "skipped: waiting in line, gone through before, or being worked on",
  archive: "skipped: archived or resolved already, or being worked on",
  restore: "skipped: not archived",
  delete: "skipped, and still stored: being tried or changed at that moment. Run the delete again",
};

export async function printOutcome(job: Job, { json }: FleetFlags): Promise<void> {
  const { id, state, reason, succeeded, failed, skipped, causes } = job;
  const selected = selectedBy(job);
  if (succeeded < selected || state !== "completed" || job.ofOtherSources) process.exitCode = EXIT_FAILED;
  if (!json) return printTally(job);
  const { release, passAlready, unpatched, patchedBefore, preview, leftovers } = job;
  const { confirmedBefore, notSentTo, ofOtherSources } = job;
  const more = { release, passAlready, unpatched, patchedBefore, confirmedBefore, notSentTo, preview };
  return printJson({
    selected,
    succeeded,
    failed,
    skipped,
    job: id,
    state,
    reason,
    causes,
    ...more,
    ofOtherSources,
    leftovers,
  });
}

/** What a job came to, and the causes of what failed. */
export async function printTally(job: Job): Promise<void> {
  const { action, dryRun, reason, succeeded, skipped, causes, release, passAlready, unpatched, patchedBefore } = job;
  const why = release ? "not read: being tried, or known to crash a process" : SKIPPED[action];
  const done = DONE[action][Number(dryRun)] + (release ? ` with release ${release}` : "");
  const lines = [
    ...(job.preview ?? []).flatMap(previewLines),
    `${succeeded} of ${selectedBy(job)} ${done}.${skipped > 0 ? ` ${skipped} ${why}.` : ""}`,
    release && `It fixes ${succeeded - (passAlready ?? 0)} that the active release fails.`,
    unpatched && `The patch cannot be applied to ${unpatched}, which it leaves unchanged.`,
    patchedBefore && `${patchedBefore} had this patch before, and it is not applied twice.`,
    job.confirmedBefore &&
      `For ${job.confirmedBefore}, a destination had confirmed the message before. It is not sent the patch, and keeps the old data: ${job.notSentTo?.join(", ")}`,
    reason && `The ${action} ended early, after ${job.examined} of ${job.total}. ${reason}`,
    ...(job.leftovers ?? []).map((leftover) => `Not erased: ${leftover}`),
  ];
  await printLine(printable(lines.filter(Boolean).join("\n")));
  if (causes.length === 0) return;
  await printTable([
    ["COUNT", "CODE", "TYPE", "EXAMPLE", "WHY"],
    ...causes.map((cause) => [cause.count, cause.code, typeLabel(cause), cause.example, shorten(cause.message, 200)]),
  ]);
}

function previewLines({ id, differences, passes }: NonNullable<Job["preview"]>[number]): string[] {
  const hidden = differences.length - MOST_DIFFERENCES_SHOWN;
  return [
    `${id} would ${passes ? "go through" : "still fail"} with:`,
    ...differences
      .slice(0, MOST_DIFFERENCES_SHOWN)
      .map(({ path, before = "absent", after = "absent" }) => `  ${path || "(whole message)"}: ${before} → ${after}`),
    ...(hidden > 0 ? ["  …"] : []),
  ];
}
