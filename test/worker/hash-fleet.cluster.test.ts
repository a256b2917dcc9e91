import { expect, onTestFinished, test } from "vitest";
import { startRabbitCluster } from "../support/rabbit-cluster.ts";
import { startRedis } from "../support/servers.ts";
import { hashFleet } from "./hash-fleet.ts";

test("each key keeps its order while a queue's leader, the workers' node and workers themselves go", async () => {
  const [cluster, redis] = await Promise.all([startRabbitCluster(), startRedis()]);
  onTestFinished(() => Promise.all([cluster.stop(), redis.stop()]));
  const fleet = hashFleet({
    url: cluster.urls.map((url) => `${url}?heartbeat=5`),
    queueType: "quorum",
    store: { url: redis.url },
  });
  const workers = [await fleet.spawn(), await fleet.spawn(), await fleet.spawn()];
  const { queue } = fleet.sources[0];

  // The first leader is on the workers' own node, and the second most likely is not.
  for (const signal of ["SIGKILL", "SIGTERM"]) {
    const leader = await cluster.leaderOf(queue);
    const other = cluster.nodes.find((node) => node !== leader);
    await fleet.send(1000, other.url);
    await leader.kill();
    expect(await cluster.leaderOf(queue)).not.toBe(leader);
    await fleet.send(400, other.url);
    workers.pop().child.kill(signal);
    await fleet.expectAllInOrder(other.url);
    await leader.revive();
  }

  // A frozen worker loses its queues when its heartbeats stop, and then wakes with messages in hand.
  const [frozen] = workers;
  await fleet.send(600);
  frozen.child.kill("SIGSTOP");
  await fleet.spawn();
  await fleet.expectAllInOrder();
  frozen.child.kill("SIGCONT");
  await fleet.send(200);
  await fleet.expectAllInOrder();
}, 600_000);
