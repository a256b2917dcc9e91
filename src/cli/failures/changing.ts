import { buffer } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { counted } from "../../base/counted.ts";
import { findFailure } from "../../failures/edit.ts";
import { isBeingTried } from "../../failures/jobs/actions.ts";
import type { FailureRunner } from "../../failures/runner.ts";
import { checkOwn } from "../../failures/sources.ts";
import type { Failure } from "../../io/stores/failure.ts";
import type { FailureStore } from "../../io/stores/failure-store.ts";
import { editFailure, importFailures } from "../../runtime/audited.ts";
import { actorOf, type FleetFlags, withProcessor } from "../fleet.ts";
import { openInputs } from "../input.ts";
import { EXIT_FAILED, printable, printJson, printLine, printNote } from "../output.ts";

export async function edit(
  id: string,
  file: string | undefined,
  flags: FleetFlags & { type?: string; dryRun?: boolean },
): Promise<void> {
  const { type, reason, dryRun = false } = flags;
  const [input] = file === undefined && type !== undefined ? [] : openInputs([file ?? "-"]);
  if (!input && !flags.json) printNote("Only the tag changes. For a new body too, name a file, or - for stdin.");
  const given = input && (await buffer(input.chunks));
  const { state, ending, error, notSentTo } = await withProcessor(
    flags,
    async (processor, { ownership, store, log }) => {
      await ownership.gather(log);
      const found = await findFailure(store.failures, id);
      const { failure, message } = found;
      checkOwn(failure, ownership.addresses);
      const edit = { body: given ?? message.body, type, reason };
      if (!dryRun) await processor.connect();
      const detail = await editFailure(store, processor.failures, id, edit, actorOf(flags), dryRun);
      if (dryRun) return { state: detail.failure.state, error: await processor.failures.faultOfEdit(found, edit) };
      const after = await retryNow(id, store.failures, processor.runner);
      return {
        state: after.state,
        notSentTo: failure.progress.confirmed,
        ending: after.ending,
        error: after.state === "resolved" && !after.ending ? undefined : after.fault,
      };
    },
  );
  if (error) process.exitCode = EXIT_FAILED;
  if (flags.json) return printJson({ ok: !error, state, ending, error, notSentTo });
  if (notSentTo?.length)
    printNote(`These had confirmed the message before, and are not sent the edit: ${notSentTo.join(", ")}`);
  if (!error) return printLine(dryRun ? "It would go through." : "It went through.");
  const verdict = ending
    ? "The edit is kept. Items of the batch that did not go through are now failures of their own. The first"
    : "The edit is kept, and did not go through";
  await printLine(printable(`${dryRun ? "It would fail" : verdict}: ${error.message}`));
}

/** Tries the edit here, unless a running worker is quicker. */
async function retryNow(id: string, failures: FailureStore, runner: FailureRunner): Promise<Failure> {
  for (let hasTried = false; ; ) {
    const { failure } = await findFailure(failures, id);
    if (isBeingTried(failure)) await delay(50);
    else if (hasTried || failure.state !== "retrying" || failure.attempts > 0) return failure;
    else hasTried = await runner.retryNow(failure);
  }
}

export async function importFiles(files: string[], flags: FleetFlags): Promise<void> {
  const total = { imported: 0, skipped: 0 };
  await withProcessor(flags, async ({ failures }, { store }) => {
    for (const { chunks } of openInputs(files)) {
      const { imported, skipped } = await importFailures(store, failures, chunks, actorOf(flags));
      total.imported += imported;
      total.skipped += skipped;
    }
  });
  await (flags.json
    ? printJson(total)
    : printLine(`Imported ${total.imported}; ${counted(total.skipped, "was", "were")} in the store already.`));
}
