import type { Traffic } from "../../fleet/shapes.ts";
import { tag } from "../format.ts";

/** The traffic of one version of a type. */
export interface Usage extends Omit<Traffic, "producer"> {
  /** The last seen first. */
  producers: Traffic[];
}

/** Keyed by `Type@version`. */
export function usageByVersion(traffic: readonly Traffic[]): Map<string, Usage> {
  const usages = new Map<string, Usage>();
  for (const each of traffic.toSorted((a, b) => b.lastSeenAt - a.lastSeenAt)) {
    const usage = usages.get(tag(each)) ?? { ...each, count: 0, producers: [] };
    usage.count += each.count;
    usage.producers.push(each);
    usages.set(tag(each), usage);
  }
  return usages;
}
