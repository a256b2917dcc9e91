import { setImmediate as nextTurn } from "node:timers/promises";
import { counted } from "../../base/counted.ts";
import type { FailureStore } from "../../io/stores/failure-store.ts";
import { matching, type Searcher } from "../matching.ts";
import { readPage } from "../selection.ts";
import type { JobRecord } from "./store.ts";

const CHUNK = 200;
const MASKED_NOT_SEARCHED =
  'Masked values were not searched. To search them, add --unmasked ("Search masked values too" in the dashboard).';

interface PassedOverSetup {
  failures: FailureStore;
  searcher: Searcher;
  isStopping(): boolean;
}

/** Tells in a delete's job what its filter may have meant and did not take. False when the process stops first. */
export async function notePassedOver(record: JobRecord, setup: PassedOverSetup): Promise<boolean> {
  const { job, selection } = record;
  if (job.action !== "delete" || job.leftovers) return true;
  const { search, unmasked, ids } = selection.filter;
  const others = ids || job.filter.source ? new Map<string, number>() : await matchesOfOthers(record, setup);
  if (!others) return false;
  job.leftovers = [];
  for (const [source, count] of others) {
    job.ofOtherSources = (job.ofOtherSources ?? 0) + count;
    job.leftovers.push(
      `${counted(count, "match", "matches")} from another source, ${source}. Run failures delete again with that address as --source.`,
    );
  }
  // Said whether or not a masked value matches, which only an audited search may tell.
  if (search !== undefined && !unmasked && !setup.searcher().masker.paths.isEmpty)
    job.leftovers.push(MASKED_NOT_SEARCHED);
  return true;
}

/** How many, by the address of their source. */
async function matchesOfOthers(
  { selection }: JobRecord,
  { failures, searcher, isStopping }: PassedOverSetup,
): Promise<Map<string, number> | undefined> {
  const { filter, sources = [filter.source] } = selection;
  const unread = { ...filter, source: undefined, search: undefined, value: undefined };
  const everywhere = { ...selection, sources: undefined, filter: unread };
  const counts = new Map<string, number>();
  let cursor: string | undefined;
  do {
    if (isStopping()) return undefined;
    const page = await readPage(failures, everywhere, { limit: CHUNK, cursor }, searcher);
    const foreign = page.failures.filter(({ source }) => !sources.some((own) => own === source));
    for (const { failure } of await matching(failures, foreign, filter, searcher))
      counts.set(failure.source, (counts.get(failure.source) ?? 0) + 1);
    cursor = page.cursor;
    await nextTurn();
  } while (cursor !== undefined);
  return counts;
}
