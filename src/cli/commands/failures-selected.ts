import type { ReplayCounts } from "../../failures/replay.ts";
import type { RetrySetup } from "../../failures/retries.ts";
import type { FailureStore } from "../../store/failure-store.ts";
import { EXIT_FAILED, printJson, printLine, UsageError } from "../output.ts";
import { withStoredFailures } from "../stored-failures.ts";

interface Selection {
  config: string;
  all?: boolean;
  group?: string;
}

export async function exportRecords(options: Selection): Promise<void> {
  const [{ selectFailures }, { toRecord }] = await Promise.all([
    import("../../failures/replay.ts"),
    import("../../messages/record.ts"),
  ]);
  await withStoredFailures(options.config, async (failures) => {
    for await (const chunk of selectFailures(failures, await selectedGroups(failures, options))) {
      for (const { id, fault } of chunk) {
        const message = await failures.message(id);
        if (message) await printJson({ ...toRecord(message), error: fault });
      }
    }
  });
}

export async function replay(options: Selection & { dryRun?: boolean; json?: boolean }): Promise<void> {
  const [{ loadConfig }, { createLog }, { openWorkbench }, { selectFailures, rehearseChunk, replayChunk }] =
    await Promise.all([
      import("../../worker/config.ts"),
      import("../../worker/logger.ts"),
      import("../../worker/workbench.ts"),
      import("../../failures/replay.ts"),
    ]);
  const config = await loadConfig(options.config);
  const workbench = await openWorkbench(config, await createLog("warn"));
  const { failures } = workbench.store;
  const setup: RetrySetup = {
    failures,
    reprocessor: workbench.dispatcher,
    retryPolicyFor: workbench.retryPolicyFor,
    claimMs: config.failures.claimMs,
    persist: (writes) => failures.write(writes),
  };
  const counts: ReplayCounts = { selected: 0, succeeded: 0, failed: 0 };
  try {
    const groupIds = await selectedGroups(failures, options);
    if (!options.dryRun) await workbench.connect();
    for await (const chunk of selectFailures(failures, groupIds)) {
      counts.selected += chunk.length;
      counts.succeeded += await (options.dryRun ? rehearseChunk : replayChunk)(chunk, setup);
    }
  } finally {
    await workbench.close();
  }
  counts.failed = counts.selected - counts.succeeded;
  if (counts.failed > 0) process.exitCode = EXIT_FAILED;
  if (options.json) await printJson(counts);
  else await printLine(`${counts.succeeded} of ${counts.selected} ${options.dryRun ? "would go" : "went"} through.`);
}

async function selectedGroups(failures: FailureStore, { all, group }: Selection): Promise<string[]> {
  if (Boolean(all) === (group !== undefined)) throw new UsageError("Give either --all or --group ID");
  const ids = (await failures.groups()).map(({ id }) => id);
  if (group !== undefined && !ids.includes(group))
    throw new UsageError(`There is no group "${group}"; see upcaster failures list`);
  return group === undefined ? ids : [group];
}
