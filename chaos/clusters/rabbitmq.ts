import { setTimeout as delay } from "node:timers/promises";
import type { ConfirmChannel } from "amqplib";
import { startRabbitCluster } from "../../test/support/rabbit-cluster.ts";
import { insist } from "../broker.ts";
import { channelKeeper, collectUntilClosed, QUORUM } from "../rabbitmq.ts";
import type { Cluster, ClusterPlan, ClusterQueues } from "./cluster.ts";

type Nodes = Awaited<ReturnType<typeof startRabbitCluster>>;

const SHARDS = 4;
const HEARTBEAT_S = 4;
/** The destination has it too, or a new collector could be served ahead of what a dead one had fetched. */
const ARGUMENTS = { ...QUORUM, "x-single-active-consumer": true };

export async function startRabbitNodes(): Promise<Cluster> {
  const nodes = await startRabbitCluster();
  return {
    name: "RabbitMQ",
    sharesByKey: true,
    sessionMs: (3 * HEARTBEAT_S + 1) * 1000,
    open: (plan) => openQueues(nodes, plan),
    stop: nodes.stop,
  };
}

async function openQueues(nodes: Nodes, { name, collect }: ClusterPlan): Promise<ClusterQueues> {
  const inputs = Array.from({ length: SHARDS }, (_, shard) => `${name}.in.${shard}`);
  const output = `${name}.out`;
  const all = [...inputs, output];
  // A queue's first leader is the node at which it is declared.
  for (const [index, queue] of all.entries()) {
    const keeper = channelKeeper(nodes.urls[index % nodes.urls.length]);
    const channel = await keeper.get();
    await channel.assertExchange(name, "x-consistent-hash");
    await channel.assertQueue(queue, { arguments: ARGUMENTS });
    if (queue !== output) await channel.bindQueue(queue, name, "1");
    await keeper.close();
  }
  const [producer, collector] = [channelKeeper(...nodes.urls.toReversed()), channelKeeper(...nodes.urls)];
  const withProducer = <T>(use: (channel: ConfirmChannel) => Promise<T>): Promise<T> =>
    insist(async () => use(await producer.get()));
  const waiting = async (queue: string): Promise<number> =>
    (await withProducer((channel) => channel.checkQueue(queue))).messageCount;
  let isClosed = false;
  const collecting = (async (): Promise<void> => {
    for (; !isClosed; await delay(50)) await collectUntilClosed(collector, output, collect).catch(() => {});
  })();

  const url = nodes.urls.map((each: string) => `${each}?heartbeat=${HEARTBEAT_S}`);
  return {
    config: {
      sources: inputs.map((queue) => ({
        name: queue,
        transport: "amqp",
        url,
        queue,
        queueType: "quorum",
        arguments: ARGUMENTS,
      })),
      destinations: [{ transport: "amqp", url, queue: output }],
    },
    send: (letters) =>
      withProducer(async (channel) => {
        // The broker also confirms a message that it could not route, but returns it first.
        let isReturned = false;
        channel.removeAllListeners("return").on("return", () => {
          isReturned = true;
        });
        for (const { id, type, key, body } of letters)
          channel.publish(name, key as string, Buffer.from(body), {
            messageId: id,
            type,
            persistent: true,
            mandatory: true,
          });
        await channel.waitForConfirms().catch(async (error: unknown) => {
          // A channel that was opened during an election can have every later message turned down too.
          await producer.close();
          throw error;
        });
        if (isReturned) throw new Error(`${name} routed a message nowhere`);
      }),
    async isQuiet() {
      for (const queue of all) if ((await waiting(queue)) > 0) return false;
      return true;
    },
    async aimAtLeader(role, pick) {
      const leader = await nodes.leaderOf(role === "source" ? inputs[Math.floor(pick * SHARDS)] : output);
      return async () => {
        await leader.kill();
        return async () => {
          await leader.revive();
          for (const queue of all) await insist(() => leader.evaluate(isFollowing(queue)));
        };
      };
    },
    async close() {
      await insist(async () => {
        if ((await waiting(output)) > 0) throw new Error(`${output} is not empty`);
      });
      isClosed = true;
      await collector.close();
      await collecting;
      await producer.close();
    },
  };
}

/** Erlang that fails until this node's member of the queue knows a leader. */
function isFollowing(queue: string): string {
  return `{ok, Q} = rabbit_amqqueue:lookup(rabbit_misc:r(<<"/">>, queue, <<"${queue}">>)),
    {Name, _} = amqqueue:get_pid(Q),
    {ok, _, _} = ra:members({Name, node()}, 1000)`;
}
