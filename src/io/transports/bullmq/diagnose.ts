import { QueueKeys } from "bullmq";
import type { Finding } from "../../finding.ts";
import { probeRedis } from "../../redis/probe.ts";
import { checkRights } from "../../redis/rights.ts";
import { risksOf } from "../../redis/risks.ts";
import type { TransportContext } from "../transport.ts";
import type { QueueOptions } from "./transport.ts";
import { countJobs } from "./waiting.ts";

export function diagnoseBullmq(options: QueueOptions, { baseDir }: TransportContext): Promise<Finding[]> {
  const { queue, prefix } = options;
  const key = (kind: string): string => new QueueKeys(prefix).toKey(queue, kind);
  return probeRedis(options, baseDir, key(""), async (redis) => {
    await checkRights(redis, key(""));
    const [traces, isPaused, lists, { waiting }, risks] = await Promise.all([
      redis.exists(key("meta"), key("id")),
      redis.hexists(key("meta"), "paused"),
      redis.exists(key("wait"), key("paused")),
      countJobs(redis, key("")),
      risksOf(redis),
    ]);
    const warnings = risks.map(({ message }) => `jobs can be lost: ${message}`);
    if (isPaused) warnings.push(`the queue "${queue}" is paused, so no worker gets its jobs`);
    if (isPaused && lists === 2)
      warnings.push("BullMQ 5 and 6 have each put jobs aside there; resume it with 6, since 5 would drop the other's");
    return [
      traces > 0
        ? { level: "ok", message: `the queue "${queue}" exists (waiting: ${waiting})` }
        : { level: "warning", message: `Redis answers, but has no queue "${queue}" under the prefix "${prefix}" yet` },
      ...warnings.map((message): Finding => ({ level: "warning", message })),
    ];
  });
}
