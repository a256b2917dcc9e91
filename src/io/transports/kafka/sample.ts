import { messageOf } from "../../../base/fault.ts";
import { SetupError } from "../../../base/problems.ts";
import { SampleCollector } from "../sample-collector.ts";
import type { Sample, SampleRequest, TransportContext } from "../transport.ts";
import { throwIfError } from "./client/calls.ts";
import { Cluster, refusalOf } from "./client/cluster.ts";
import { fetch } from "./client/data-calls.ts";
import { type Range, rangesOf } from "./client/offsets.ts";
import type { SourceOptions } from "./options.ts";
import { toMessage } from "./records/messages.ts";
import { recordsOf, splitBatches } from "./records/read-batch.ts";

/** The oldest and the newest records of each partition, so that old and new shapes both show. It reads in no group. */
export async function sampleKafka(
  options: SourceOptions,
  request: SampleRequest,
  context: TransportContext,
): Promise<Sample> {
  const cluster = new Cluster(options, context);
  const collector = new SampleCollector(request);
  try {
    await cluster.refresh();
    if (!cluster.layout) throw new Error(`the topic "${options.topic}" does not exist; check its name`);
    const ranges = (await rangesOf(cluster)).sort((a, b) => a.end - a.start - (b.end - b.start));
    for (const [at, range] of ranges.entries()) {
      const share = Math.ceil((request.maxMessages - collector.messages.length) / (ranges.length - at));
      const [newest, { end }] = [Math.floor(share / 2), range];
      const reached = await read(cluster, range, share - newest, collector);
      await read(cluster, { ...range, start: Math.max(reached, end - newest) }, newest, collector);
    }
  } catch (error) {
    if (error instanceof SetupError) throw error;
    throw new SetupError([{ file: cluster.address, message: refusalOf(error) ?? messageOf(error) }]);
  } finally {
    cluster.close();
  }
  const { messages } = collector;
  const note =
    messages.length > 0 ? "No group's offsets have moved." : "The topic holds no committed record with a value.";
  return { messages, note };
}

/** Takes up to `most` records that are no tombstones, and gives the first offset that it has not read. */
async function read(
  cluster: Cluster,
  { partition, start, end }: Range,
  most: number,
  collector: SampleCollector,
): Promise<number> {
  const { topic } = cluster;
  let [offset, left] = [start, most];
  while (offset < end && left > 0 && !collector.isFull) {
    const request = fetch({ topic, positions: [{ partition, offset }], waitMs: 0, maxBytes: 2 ** 20 });
    const [fetched] = await cluster.call(cluster.leaderOf(partition), request);
    throwIfError(fetched?.errorCode ?? 0);
    const batches = fetched ? splitBatches(fetched.bytes, offset, fetched.aborted) : [];
    if (batches.length === 0) break;
    for (const batch of batches) {
      for (const record of recordsOf(batch)) {
        if (record.value === null) continue;
        collector.add(toMessage(record, topic, partition));
        if (--left === 0) return record.offset + 1;
      }
      offset = batch.next;
    }
  }
  return offset;
}
