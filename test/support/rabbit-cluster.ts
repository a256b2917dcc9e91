import { HASH_EXCHANGE, startErlangNetwork, startOwnRabbitMq } from "./servers.ts";
import { waitFor } from "./wait.ts";

/** Three nodes with the hash exchange. Each of `nodes` has a `url`, `kill()` and `revive()`. */
export async function startRabbitCluster() {
  const network = await startErlangNetwork();
  const started = [];
  const stop = () => Promise.all(started.map((node) => node.stop())).then(network.stop);
  const start = async (settings) => {
    started.push(await startOwnRabbitMq(settings, { plugins: [HASH_EXCHANGE], network }));
  };
  try {
    await start([]);
    const joining = [
      "cluster_formation.peer_discovery_backend = classic_config",
      `cluster_formation.classic_config.nodes.1 = ${started[0].name}`,
    ];
    // One at a time, since nodes that join together wait for each other's lock.
    await start(joining);
    await start(joining);
    const running = await started[0].evaluate("[node() | nodes()]");
    if (!started.every(({ name }) => running.includes(name))) throw new Error(`The cluster holds only ${running}`);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    urls: started.map(({ url }) => url),
    nodes: started,
    /** The node that leads a quorum queue. Waits while there is none. */
    async leaderOf(queue) {
      const question = `{ok, Q} = rabbit_amqqueue:lookup(rabbit_misc:r(<<"/">>, queue, <<"${queue}">>)),
        {Name, _} = amqqueue:get_pid(Q),
        {ok, _, {_, Leader}} = ra:members({Name, node()}, 1000),
        Leader`;
      let leader;
      await waitFor(async () => {
        const answer = await Promise.any(started.map((node) => node.evaluate(question))).catch(() => "");
        leader = started.find(({ name }) => answer.includes(name));
        return leader;
      }, `a leader of ${queue}`);
      return leader;
    },
    stop,
  };
}
