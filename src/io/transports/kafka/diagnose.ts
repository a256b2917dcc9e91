import { messageOf } from "../../../base/fault.ts";
import { type Finding, PROBE_PATIENCE_MS } from "../../finding.ts";
import type { TransportContext } from "../transport.ts";
import { isError } from "./client/calls.ts";
import { Cluster, refusalOf } from "./client/cluster.ts";
import { type Metadata, metadata } from "./client/data-calls.ts";
import { Coordinator, rangesOf } from "./client/offsets.ts";
import type { DestinationOptions, SourceOptions } from "./options.ts";

/** Tries every listed broker. One that is down is only a warning while another answers. Joins no group. */
export async function diagnoseKafka(
  options: SourceOptions | DestinationOptions,
  context: TransportContext,
): Promise<Finding[]> {
  const cluster = new Cluster(options, context, PROBE_PATIENCE_MS);
  const reasonOf = (error: unknown): string => refusalOf(error) ?? messageOf(error);
  const outcomes = await Promise.allSettled(
    options.brokers.map((each) => cluster.call(each, metadata(options.topic, false))),
  );
  const isReached = outcomes.some(({ status }) => status === "fulfilled");
  const findings = outcomes.map(
    (outcome, at): Finding =>
      outcome.status === "fulfilled"
        ? { level: "ok", message: `Kafka answers at ${options.brokers[at]}` }
        : { level: isReached ? "warning" : "problem", message: `cannot connect to ${reasonOf(outcome.reason)}` },
  );
  if (options.sasl?.mechanism === "plain" && !options.tls)
    findings.push({ level: "warning", message: "the password is sent in the clear; set tls, or use SCRAM" });
  try {
    if (!isReached) return findings;
    await cluster.refresh();
    if (!cluster.layout)
      return [
        ...findings,
        { level: "warning", message: `${cluster.missingTopic}, unless the broker creates topics on demand` },
      ];
    findings.push(...ofTopic(options.topic, cluster.layout));
    // This also reaches each leader at the address that it advertises.
    const ranges = await rangesOf(cluster);
    if (!("group" in options)) return findings;
    const coordinator = new Coordinator(cluster, options.group);
    const committed = await coordinator.committed(ranges.map(({ partition }) => partition));
    const state = committed.size === 0 ? "is new, and will start at the earliest offset" : "exists";
    findings.push({ level: "ok", message: `the group "${options.group}" ${state} (lag: ${await coordinator.lag()})` });
    for (const { partition, start, end } of ranges) {
      const offset = committed.get(partition)?.offset ?? start;
      const message = `the group is at offset ${offset} of partition ${partition}, which runs from ${start} to ${end}; it will read it from its start`;
      if (offset < start || offset > end) findings.push({ level: "warning", message });
    }
    return findings;
  } catch (error) {
    // A new cluster makes its topic of offsets when it is first asked for a group.
    const level = isError(error, "GROUP_COORDINATOR_NOT_AVAILABLE", "GROUP_LOAD_IN_PROGRESS") ? "warning" : "problem";
    return [...findings, { level, message: reasonOf(error) }];
  } finally {
    cluster.close();
  }
}

function ofTopic(topic: string, { partitions, brokers }: Metadata): Finding[] {
  const replicas = Math.min(...partitions.map((each) => each.replicas));
  const lagging = partitions.filter((each) => each.inSync < each.replicas).length;
  const warnings = [
    replicas === 1 && brokers.length > 1 && "the topic has one replica, so the loss of one disk loses messages",
    lagging > 0 && `some replicas are not in sync (partitions: ${lagging})`,
  ];
  return [
    { level: "ok", message: `the topic "${topic}" exists (partitions: ${partitions.length}, replicas: ${replicas})` },
    ...warnings.flatMap((message): Finding[] => (message ? [{ level: "warning", message }] : [])),
  ];
}
