import { z } from "zod";
import { type Fault, messageOf } from "../base/fault.ts";
import { faultShape } from "../base/fault-shape.ts";
import { OperatorError } from "../base/operator-error.ts";
import { checkShape, describeProblem, type Problem } from "../base/problems.ts";
import { mayKill } from "../core/inspection/stored-failure.ts";
import { parseJson } from "../core/json/parse.ts";
import { stringifyJson } from "../core/json/stringify.ts";
import type { JsonValue } from "../core/json/value.ts";
import { decodeText } from "../core/messages/charset.ts";
import type { Message } from "../core/messages/message.ts";
import { fromRecord, toRecord } from "../core/messages/record.ts";
import { readRecordTexts } from "../core/messages/record-stream.ts";
import { type Failure, failureShape, KEPT_STATES } from "../io/stores/failure.ts";
import type { FailureStore, FailureWrite } from "../io/stores/failure-store.ts";
import type { Store } from "../io/stores/store.ts";
import type { Terms } from "../planning/search-keys.ts";
import type { Filter } from "./filter.ts";
import { knownSources } from "./known-sources.ts";
import { firstFailure, revise, revived } from "./lifecycle.ts";
import { inLineOrder } from "./line-order.ts";
import { matching } from "./matching.ts";
import { NO_PROGRESS, type OwnSources } from "./reprocessor.ts";
import { type Searcher, statesFor } from "./selection.ts";
import { withMessages } from "./stored-messages.ts";

const CHUNK = 200;
const CHUNK_BYTES = 8 * 1024 * 1024;
const NOT_YET_TRIED: Fault = { code: "PUBLISH_FAILED", message: "Imported, and not replayed yet", path: "" };

/** What an export adds to a message record. */
const extrasShape = z.object({
  error: faultShape.optional(),
  failure: failureShape
    .pick({ source: true, progress: true, firstFailedAt: true, history: true, orderKey: true, archivedFrom: true })
    .extend({
      id: z.string().regex(/^[0-9a-z]{1,64}$/),
      state: failureShape.shape.state.optional(),
      /** The exporting config did not read its source. */
      isForeign: z.boolean().optional(),
      /** The original and the edits before the last. */
      earlier: z.array(z.custom<JsonValue>()).optional(),
    })
    .optional(),
});

/**
 * One message record for each failure, with its line end. Unless the filter names a state or ids, that is every state
 * but resolved. Those with an ordering key come last, in the order of their lines, which an import then keeps.
 */
export async function* exportLines(
  store: FailureStore,
  filter: Filter,
  isOwn: (source: string) => boolean,
  searcher?: Searcher,
  limit = Number.POSITIVE_INFINITY,
): AsyncGenerator<string> {
  let left = limit;
  if (left <= 0) return;
  for await (const chunk of inLineOrder(store, filter, statesFor(filter, KEPT_STATES))) {
    const failures = (await matching(store, chunk, filter, searcher)).map(({ failure }) => failure);
    for await (const [stored, message] of withMessages(store, failures)) {
      const { id, fault, source, state, archivedFrom, progress, firstFailedAt, history, orderKey, edits } = stored;
      const before = edits && (await store.messages(Array.from({ length: edits }, (_, at) => ({ id, edits: at }))));
      const earlier = before ? before.map((each) => toRecord(each as Message)) : undefined;
      const isForeign = isOwn(source) ? undefined : true;
      const failure = {
        id,
        source,
        isForeign,
        state,
        archivedFrom,
        progress,
        firstFailedAt,
        history,
        orderKey,
        earlier,
      };
      yield `${stringifyJson({ ...toRecord(message), error: fault, failure })}\n`;
      if (--left <= 0) return;
    }
  }
}

export interface ImportCounts {
  imported: number;
  /** Exported failures that the store has already. */
  skipped: number;
}

/**
 * Stores message records as failures, and publishes nothing. Throws an OperatorError at the first that is no record.
 * They become those of the importer's first source, except those that were not the exporter's, and those of another worker of this store.
 */
export async function importRecords(
  chunks: AsyncIterable<Buffer>,
  { failures, state }: Store,
  importer: OwnSources,
  by: string,
): Promise<ImportCounts> {
  const known = new Set((await knownSources(state)).keys());
  const counts: ImportCounts = { imported: 0, skipped: 0 };
  let batch: FailureWrite[][] = [];
  let bytes = 0;
  const flush = async (): Promise<void> => {
    const writes = batch.flat();
    const applied = writes.length > 0 ? await failures.write(writes) : [];
    for (const [index, write] of writes.entries())
      if ("message" in write) counts[applied[index] ? "imported" : "skipped"]++;
    [batch, bytes] = [[], 0];
  };
  for await (const line of readRecordTexts(chunks)) {
    try {
      batch.push(importWrites(parseJson(decodeText(line)), importer, known, by));
    } catch (error) {
      await flush();
      const done = counts.imported + counts.skipped;
      const outcome = done === 0 ? "Nothing was imported" : "Those before it are in the store";
      throw new OperatorError("invalid", `Record ${done + 1}: ${messageOf(error)}. ${outcome}.`);
    }
    bytes += line.length;
    if (batch.length >= CHUNK || bytes >= CHUNK_BYTES) await flush();
  }
  await flush();
  return counts;
}

function importWrites(
  record: JsonValue,
  { sources, reprocessor }: OwnSources,
  known: ReadonlySet<string>,
  by: string,
): FailureWrite[] {
  const source = sources[0] as string;
  const problems: Problem[] = [];
  const extras = checkShape(extrasShape, record, { file: "" }, problems);
  if (!extras) throw new Error(problems.map(describeProblem).join("; "));
  const {
    earlier = [],
    isForeign,
    state,
    ...exported
  } = extras.failure ?? { source, state: undefined, isForeign: false };
  const isKept = isForeign || known.has(exported.source) || sources.includes(exported.source);
  const owner = isKept ? exported.source : source;
  const message = { ...fromRecord(record), source: owner };
  const messages = [...earlier.map(fromRecord), message];
  const fault = extras.error ?? reprocessor.dryRun(message).find(Boolean) ?? NOT_YET_TRIED;
  const orderKey = extras.failure ? undefined : reprocessor.orderKeyOf(message);
  // A record does not say who chose its id, and a whole number may be a broker's count.
  const progress = { ...NO_PROGRESS, item: "", hasAssignedId: /^\d+$/.test(message.properties.messageId ?? "") };
  const { failure: fresh } = firstFailure({ message, fault, progress, orderKey }, source, () => ({}));
  const { failure } = revise(
    { ...fresh, ...exported, source: owner } as Failure,
    state === "archived" ? { state, dueAt: undefined } : revived(state, fault),
    { action: "imported", by, detail: owner === exported.source ? undefined : `from ${exported.source}` },
  );
  const termsOf = (edition: number): Terms =>
    reprocessor.termsOf(
      { ...(messages[edition] as Message), source: owner },
      !mayKill({ ...failure, edits: earlier.length }, edition),
      failure.progress.messageId,
    );
  const writes: FailureWrite[] = [{ failure, message: messages[0] as Message, ...termsOf(0) }];
  for (const [edits, edited] of messages.entries()) {
    if (edits > 0)
      writes.push({ ...revise((writes.at(-1) as FailureWrite).failure, { edits }), edited, ...termsOf(edits) });
  }
  return writes;
}
