import type { WorkerConfig } from "../../config/config.ts";
import { needsSearcher } from "../../failures/matching.ts";
import { checked, groupsFor, type Searcher } from "../../failures/selection.ts";
import { exportLines } from "../../failures/transfer.ts";
import type { Store } from "../../io/stores/store.ts";
import { recordExport } from "../../runtime/audited.ts";
import { actorOf, withProcessor, withStore } from "../fleet.ts";
import { printLine, printNote } from "../output.ts";
import { type FilterFlags, selectionOf } from "./filter-flags.ts";
import { ownershipIn } from "./sources.ts";

export async function exportRecords(ids: string[], flags: FilterFlags & { limit?: number }): Promise<void> {
  const given = selectionOf(flags, ids);
  const print = async (store: Store, config: WorkerConfig, searcher?: Searcher): Promise<void> => {
    const isOwn = await ownershipIn(store, config).recogniser();
    const filter = await checked(store.failures, given);
    await recordExport(store, filter, actorOf(flags));
    for await (const line of exportLines(store.failures, filter, isOwn, searcher, flags.limit))
      await printLine(line.trimEnd());
    if (filter.state || filter.ids) return;
    if (groupsFor(await store.failures.groups(), filter).some(({ counts }) => counts.resolved > 0))
      printNote("Resolved failures are left out; --state resolved exports them.");
  };
  // Only a search or a value needs a registry that loads.
  if (!needsSearcher(given)) await withStore(flags, print);
  else await withProcessor(flags, ({ failures }, { store, config }) => print(store, config, failures.searcher));
}
