import { buffer } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { findFailure } from "../../failures/edit.ts";
import { isBeingTried } from "../../failures/jobs/actions.ts";
import { retry } from "../../failures/retries.ts";
import { importRecords } from "../../failures/transfer.ts";
import type { Failure } from "../../store/failure.ts";
import type { Workbench } from "../../worker/workbench.ts";
import { actorOf, type FleetFlags, withWorkbench } from "../fleet.ts";
import { openInputs } from "../input.ts";
import { EXIT_FAILED, printable, printJson, printLine } from "../output.ts";
import { deskOf } from "./reading.ts";

export async function edit(
  id: string,
  file: string | undefined,
  flags: FleetFlags & { type?: string; dryRun?: boolean },
): Promise<void> {
  const { type, reason, dryRun = false } = flags;
  const [input] = file === undefined && type !== undefined ? [] : openInputs([file ?? "-"]);
  const given = input && (await buffer(input.chunks));
  const { state, error } = await withWorkbench(flags, async (workbench) => {
    const body = given ?? (await findFailure(workbench.store.failures, id)).message.body;
    if (!dryRun) await workbench.connect();
    const detail = await deskOf(workbench).edit(id, { body, type, reason }, actorOf(flags), dryRun);
    if (dryRun) return { state: detail.failure.state, error: detail.message.items.find(({ fault }) => fault)?.fault };
    const after = await retryNow(id, workbench);
    return { state: after.state, error: after.state === "resolved" ? undefined : after.fault };
  });
  if (error) process.exitCode = EXIT_FAILED;
  if (flags.json) return printJson({ ok: !error, state, error });
  const verdict = dryRun
    ? error
      ? "It would fail"
      : "It would go through."
    : error
      ? "The edit is kept, and did not go through"
      : "It went through.";
  await printLine(printable(error ? `${verdict}: ${error.message}` : verdict));
}

/** Tries the edit here, unless a running worker is quicker. */
async function retryNow(id: string, { store, failureRunner }: Workbench): Promise<Failure> {
  for (;;) {
    const { failure } = await findFailure(store.failures, id);
    if (isBeingTried(failure)) await delay(50);
    else if (failure.state === "retrying" && failure.attempts === 0) await retry([failure], failureRunner.setup);
    else return failure;
  }
}

export async function importFiles(files: string[], flags: FleetFlags): Promise<void> {
  const total = { imported: 0, skipped: 0 };
  await withWorkbench(flags, async ({ store, dispatcher }) => {
    for (const { chunks } of openInputs(files)) {
      const { imported, skipped } = await importRecords(chunks, store.failures, dispatcher, actorOf(flags));
      total.imported += imported;
      total.skipped += skipped;
    }
  });
  await (flags.json
    ? printJson(total)
    : printLine(`Imported ${total.imported}; ${total.skipped} were in the store already.`));
}
