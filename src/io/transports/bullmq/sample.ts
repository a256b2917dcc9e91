import { Job, QueueKeys } from "bullmq";
import { probeRedis } from "../../redis/probe.ts";
import { SampleCollector } from "../sample-collector.ts";
import type { Sample, SampleRequest, TransportContext } from "../transport.ts";
import { fromJob } from "./jobs.ts";
import type { QueueOptions } from "./transport.ts";

/** Only reads, so it makes no `Queue`, which would create the queue's keys. Failed jobs are no guide to what is valid. */
export function sampleBullmq(
  options: QueueOptions,
  request: SampleRequest,
  { baseDir }: TransportContext,
): Promise<Sample> {
  const { queue, prefix } = options;
  const key = (kind: string): string => new QueueKeys(prefix).toKey(queue, kind);
  const most = request.maxMessages;
  return probeRedis(options, baseDir, key(""), async (redis) => {
    if ((await redis.exists(key("meta"), key("id"))) === 0)
      throw new Error(
        `There is no queue "${queue}" under the prefix "${prefix}". Check its name, --prefix and the URL's database.`,
      );
    // In the order that jobs move in, so that one that moves meanwhile is still found.
    const ids = await Promise.all([
      ...["waiting-children", "delayed", "prioritized"].map((set) => redis.zrange(key(set), "0", String(most - 1))),
      ...["paused", "wait", "active"].map(async (list) => (await redis.lrange(key(list), -most, -1)).reverse()),
      redis.zrevrange(key("completed"), 0, most - 1),
    ]);
    const collector = new SampleCollector(request);
    for (const id of new Set(interleaved(ids))) {
      if (collector.isFull) break;
      const [name, data, opts, timestamp] = await redis.hmgetBuffer(key(id), "name", "data", "opts", "timestamp");
      if (!data) continue;
      const job = { id, name: String(name ?? ""), opts: Job.optsFromJSON(opts?.toString()) };
      collector.add(fromJob({ ...job, timestamp: Number(timestamp?.toString()) }, data));
    }
    const note =
      collector.messages.length > 0
        ? "The jobs were only read, which changes nothing."
        : `No job waits in "${queue}", and it keeps no completed ones. Try again while some wait, or name files of saved jobs after the URL.`;
    return { messages: collector.messages, note };
  });
}

/** So that a long list of one state, such as delayed reminders, does not fill the sample. */
function interleaved(lists: readonly string[][]): string[] {
  const longest = Math.max(...lists.map(({ length }) => length));
  return Array.from({ length: longest }, (_, at) => lists.flatMap((list) => list[at] ?? [])).flat();
}
