import { QueueKeys } from "bullmq";
import type { Finding } from "../../finding.ts";
import { probeRedis } from "../../redis/probe.ts";
import { risksOf } from "../../redis/risks.ts";
import type { TransportContext } from "../transport.ts";
import type { QueueOptions } from "./transport.ts";

export function inspectBullmq(options: QueueOptions, { baseDir }: TransportContext): Promise<Finding[]> {
  const { queue, prefix } = options;
  const key = (kind: string): string => new QueueKeys(prefix).toKey(queue, kind);
  return probeRedis(options, baseDir, async (redis) => {
    const [traces, isPaused, waiting, prioritized, risks] = await Promise.all([
      redis.exists(key("meta"), key("id")),
      redis.hexists(key("meta"), "paused"),
      redis.llen(key("wait")),
      redis.zcard(key("prioritized")),
      risksOf(redis),
    ]);
    const warnings = risks.map(({ message }) => `jobs can be lost: ${message}`);
    if (isPaused) warnings.push(`the queue "${queue}" is paused, so no worker gets its jobs`);
    return [
      traces > 0
        ? { level: "ok", message: `the queue "${queue}" exists (waiting: ${waiting + prioritized})` }
        : { level: "warning", message: `Redis answers, but has no queue "${queue}" under the prefix "${prefix}" yet` },
      ...warnings.map((message): Finding => ({ level: "warning", message })),
    ];
  });
}
