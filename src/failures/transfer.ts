import { z } from "zod";
import { decodeText } from "../codecs/charset.ts";
import { type Fault, messageOf } from "../fault.ts";
import { parseJson } from "../json/parse.ts";
import { stringifyJson } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import { fromRecord, toRecord } from "../messages/record.ts";
import { readLines } from "../messages/record-stream.ts";
import { checkShape, Declined, describeProblem, type Problem } from "../problems.ts";
import { type Failure, failureShape, faultShape } from "../store/failure.ts";
import type { FailureStore, FailureWrite } from "../store/failure-store.ts";
import { awaitsRegistry, firstFailure, revise } from "./lifecycle.ts";
import { NO_PROGRESS, type Reprocessor } from "./reprocessor.ts";
import { readPage, type Searcher, type Selection } from "./selection.ts";
import { withMessages } from "./stored-messages.ts";

const CHUNK = 200;
const CHUNK_BYTES = 8 * 1024 * 1024;
const NOT_YET_TRIED: Fault = { code: "PUBLISH_FAILED", message: "Imported, and not replayed yet", path: "" };

/** What an export adds to a message record. `earlier` holds the original and the edits before the last. */
const extrasShape = z.object({
  error: faultShape.optional(),
  failure: failureShape
    .pick({ source: true, progress: true, firstFailedAt: true, history: true, orderKey: true })
    .extend({ id: z.string().regex(/^[0-9a-z]{1,64}$/), earlier: z.array(z.custom<JsonValue>()).optional() })
    .optional(),
});

/** One message record for each failure, oldest first, with its line end. */
export async function* exportLines(
  store: FailureStore,
  selection: Selection,
  searcher: Searcher,
): AsyncGenerator<string> {
  let cursor: string | undefined;
  do {
    const page = await readPage(store, selection, { limit: CHUNK, cursor }, searcher);
    for await (const [stored, message] of withMessages(store, page.failures)) {
      const { id, fault, source, progress, firstFailedAt, history, orderKey, edits } = stored;
      const before = edits && (await store.messages(Array.from({ length: edits }, (_, at) => ({ id, edits: at }))));
      const earlier = before ? before.map((each) => toRecord(each as Message)) : undefined;
      const failure = { id, source, progress, firstFailedAt, history, orderKey, earlier };
      yield `${stringifyJson({ ...toRecord(message), error: fault, failure })}\n`;
    }
    cursor = page.cursor;
  } while (cursor !== undefined);
}

export interface ImportCounts {
  imported: number;
  /** Exported failures that the store has already. */
  skipped: number;
}

/** Stores message records as failures, and publishes nothing. Throws a Declined at the first line that is no record. */
export async function importRecords(
  chunks: AsyncIterable<Buffer>,
  store: FailureStore,
  reprocessor: Reprocessor,
  by: string,
): Promise<ImportCounts> {
  const counts: ImportCounts = { imported: 0, skipped: 0 };
  let batch: FailureWrite[][] = [];
  let bytes = 0;
  const flush = async (): Promise<void> => {
    const writes = batch.flat();
    const applied = writes.length > 0 ? await store.write(writes) : [];
    for (const [index, write] of writes.entries())
      if ("message" in write) counts[applied[index] ? "imported" : "skipped"]++;
    [batch, bytes] = [[], 0];
  };
  for await (const line of readLines(chunks)) {
    try {
      batch.push(importWrites(parseJson(decodeText(line)), reprocessor, by));
    } catch (error) {
      await flush();
      const done = counts.imported + counts.skipped;
      const outcome = done === 0 ? "Nothing was imported" : "Those before it are in the store";
      throw new Declined("invalid", `Record ${done + 1}: ${messageOf(error)}. ${outcome}.`);
    }
    bytes += line.length;
    if (batch.length >= CHUNK || bytes >= CHUNK_BYTES) await flush();
  }
  await flush();
  return counts;
}

function importWrites(record: JsonValue, reprocessor: Reprocessor, by: string): FailureWrite[] {
  const message = fromRecord(record);
  const problems: Problem[] = [];
  const extras = checkShape(extrasShape, record, { file: "" }, problems);
  if (!extras) throw new Error(problems.map(describeProblem).join("; "));
  const { earlier = [], ...exported } = extras.failure ?? {};
  const messages = [...earlier.map(fromRecord), message];
  const fault = extras.error ?? reprocessor.rehearse(message)[0] ?? NOT_YET_TRIED;
  const { failure: fresh } = firstFailure({ message, fault, progress: NO_PROGRESS }, "import", () => ({}));
  const state = awaitsRegistry(fault) ? "parked" : "failed";
  const { failure } = revise(
    { ...fresh, ...exported } as Failure,
    { state, dueAt: undefined },
    { action: "imported", by },
  );
  const writes: FailureWrite[] = [{ failure, message: messages[0] as Message }];
  for (const [edits, edited] of messages.entries()) {
    if (edits > 0) writes.push({ ...revise((writes.at(-1) as FailureWrite).failure, { edits }), edited });
  }
  return writes;
}
