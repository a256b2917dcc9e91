import { Redis } from "ioredis";
import { freePorts, startOwnRedis } from "./servers.ts";
import { waitFor } from "./wait.ts";

const SLOTS = 16_384;

/**
 * Masters that share the slots evenly, each with `replicas` replicas. `urls` has every node's, with the password if any.
 * With `isSecure`, the nodes speak TLS and announce their TLS ports. `args` go to each server.
 */
export async function startRedisCluster({
  masters = 3,
  replicas = 1,
  password = "",
  isSecure = false,
  args = [],
} = {}) {
  const nodes = [];
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  try {
    while (nodes.length < masters * (1 + replicas)) nodes.push(await startNode(password, isSecure, args, nodes[0]));
    await join(nodes, masters);
  } catch (error) {
    await stop();
    throw error;
  }
  const living = () => nodes.filter(({ isAlive }) => isAlive);
  const slotOf = (key) => living()[0].call("CLUSTER", "KEYSLOT", key);

  /** The living master that holds the key by its own account. It waits for a failover that is under way. */
  async function masterOf(key) {
    const slot = await slotOf(key);
    let found = [];
    await waitFor(async () => {
      const views = await Promise.all(living().map((node) => node.call("CLUSTER", "SLOTS")));
      found = living().filter(({ id }, at) =>
        views[at].some(([from, to, master]) => from <= slot && slot <= to && master[2] === id),
      );
      return found.length === 1;
    }, `a master for ${key}`);
    return found[0];
  }

  return {
    urls: nodes.map(({ url }) => url),
    ca: nodes[0].ca,
    nodes,
    masterOf,
    /** Resolves once every living node serves, and every living replica is in step with its master. */
    whenHealthy: () => whenHealthy(living()),
    /** Moves the key's slot to another master, `keysAtOnce` keys at a time. It awaits `onStart` before the first lot, and `between` after each. */
    async moveSlot(key, { keysAtOnce = 100, onStart = async () => {}, between = async () => {} } = {}) {
      const [slot, from] = await Promise.all([slotOf(key), masterOf(key)]);
      const roles = await Promise.all(living().map((node) => node.call("ROLE")));
      const others = living().filter((node, at) => roles[at][0] === "master" && node !== from);
      const [to] = others;
      await to.call("CLUSTER", "SETSLOT", slot, "IMPORTING", from.id);
      await from.call("CLUSTER", "SETSLOT", slot, "MIGRATING", to.id);
      await onStart();
      const target = ["127.0.0.1", new URL(to.url).port, "", 0, 10_000, ...(password ? ["AUTH", password] : [])];
      for (;;) {
        const keys = await from.call("CLUSTER", "GETKEYSINSLOT", slot, keysAtOnce);
        if (keys.length === 0) break;
        await from.call("MIGRATE", ...target, "KEYS", ...keys);
        await between();
      }
      for (const node of [to, from, ...others.slice(1)]) await node.call("CLUSTER", "SETSLOT", slot, "NODE", to.id);
    },
    stop,
  };
}

async function startNode(password, isSecure, args, first) {
  const [busPort] = await freePorts(1);
  const all = ["--cluster-enabled", "yes", "--cluster-port", busPort, "--cluster-node-timeout", 2000];
  // A replica takes over however long ago it last heard from its master, and stays with that master.
  all.push("--cluster-replica-validity-factor", 0, "--cluster-allow-replica-migration", "no");
  all.push("--repl-diskless-sync-delay", 0, "--repl-ping-replica-period", 1);
  if (password) all.push("--requirepass", password, "--masterauth", password);
  if (isSecure) all.push("--tls-cluster", "yes", "--tls-replication", "yes", "--tls-ca-cert-dir", "/");
  const server = await startOwnRedis([...all, ...args], first && { ca: first.ca, key: first.key });
  const url = new URL(isSecure ? server.tlsUrl : server.url);
  url.password = password;
  const node = {
    url: url.href,
    ca: server.ca,
    key: server.key,
    busPort,
    isAlive: true,
    /** Runs one command on this node, on a connection of its own. */
    async call(...words) {
      const client = new Redis(server.url, { password, retryStrategy: null }).on("error", () => {});
      return client.call(...words).finally(() => client.disconnect());
    },
    async kill() {
      node.isAlive = false;
      await server.kill();
    },
    async revive() {
      await server.revive();
      await prepare();
      node.isAlive = true;
    },
    stop: server.stop,
  };
  const prepare = async () => {
    if (isSecure) await node.call("CONFIG", "SET", "tls-ca-cert-file", server.ca);
    node.id = await node.call("CLUSTER", "MYID");
  };
  await prepare();
  return node;
}

async function join(nodes, masters) {
  const edge = (at) => Math.round((at * SLOTS) / masters);
  for (const [at, node] of nodes.entries()) {
    await node.call("CLUSTER", "SET-CONFIG-EPOCH", at + 1);
    if (at < masters) await node.call("CLUSTER", "ADDSLOTSRANGE", edge(at), edge(at + 1) - 1);
    for (const other of nodes.slice(0, at))
      await node.call("CLUSTER", "MEET", "127.0.0.1", new URL(other.url).port, other.busPort);
  }
  const everyView = async (holds) =>
    (await Promise.all(nodes.map((node) => node.call("CLUSTER", "NODES")))).every(holds);
  await waitFor(() => everyView((view) => nodes.every(({ id }) => view.includes(id))), "the nodes to meet");
  for (const [at, node] of nodes.slice(masters).entries())
    await node.call("CLUSTER", "REPLICATE", nodes[at % masters].id);
  await waitFor(
    () => everyView((view) => view.split("slave").length - 1 === nodes.length - masters),
    "the replicas to be known",
  );
  await whenHealthy(nodes);
}

function whenHealthy(nodes) {
  const isHealthy = async (node) =>
    (await node.call("CLUSTER", "INFO")).includes("cluster_state:ok") &&
    !/master_link_status:down|slave_repl_offset:[01]\s/.test(await node.call("INFO", "replication"));
  return waitFor(
    async () => (await Promise.all(nodes.map((node) => isHealthy(node).catch(() => false)))).every(Boolean),
    "the cluster to be healthy",
  );
}
