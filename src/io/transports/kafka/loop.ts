import { loopError } from "../loop.ts";
import type { Cluster } from "./client/cluster.ts";

/**
 * Throws when the destination, which it opens and closes, is the open source's topic under another address.
 * The topic's id counts too, since clusters that were set up from one example share a cluster id.
 */
export async function refuseLoop(source: Cluster, destination: Cluster): Promise<void> {
  const own = source.layout;
  await destination.open().finally(() => destination.close());
  const other = destination.layout;
  if (other && other.clusterId === own?.clusterId && other.topicId === own.topicId)
    throw loopError(source.address, destination.address);
}
