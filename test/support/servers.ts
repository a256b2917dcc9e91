import { execFile, execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { findProgram } from "../../scripts/test-tools.ts";
import { waitFor } from "./wait.ts";

export async function freePorts(count) {
  const probes = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(probes.map((probe) => once(probe, "listening")));
  const ports = probes.map((probe) => probe.address().port);
  await Promise.all(probes.map((probe) => once(probe.close(), "close")));
  return ports;
}

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(Boolean(socket.destroy()))).on("error", () =>
      resolve(false),
    );
  });
}

/** Runs a server in a process group of its own, and resolves with the function that kills that group. */
async function serve(program, args, port, env = {}) {
  const child = spawn(program, args.map(String), { env: { ...process.env, ...env }, detached: true, stdio: "ignore" });
  const exited = once(child, "exit");
  const signal = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid, "SIGKILL");
  const kill = async () => {
    signal();
    await exited;
  };
  process.on("exit", signal);
  child.on("exit", () => process.off("exit", signal));
  await waitFor(() => isListening(port), `${program} to listen`).catch(async (error) => {
    await kill();
    throw error;
  });
  return kill;
}

function folderWithCertificate() {
  const dir = mkdtempSync(join(tmpdir(), "upcaster-broker-"));
  const [ca, key] = [join(dir, "cert.pem"), join(dir, "key.pem")];
  const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"];
  execFileSync(
    "openssl",
    ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", ...subject, "-keyout", key, "-out", ca],
    { stdio: "ignore" },
  );
  return { dir, ca, key, remove: () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }) };
}

/** A server that can be killed and then started again on its old ports and data. */
async function revivable(start, cleanUp) {
  let kill = await start();
  return {
    kill: () => kill(),
    revive: async () => {
      kill = await start();
    },
    stop: () => kill().then(cleanUp),
  };
}

export async function startRedis() {
  const { url, tlsUrl, ca, stop } = await startOwnRedis();
  return { url, tlsUrl, ca, stop };
}

/** A Redis for one test alone, which may kill it. */
export async function startOwnRedis(args = [], certificate = undefined) {
  const { dir, remove, ...own } = folderWithCertificate();
  const { ca, key } = certificate ?? own;
  const [port, tlsPort] = await freePorts(2);
  const tls = ["--tls-port", tlsPort, "--tls-cert-file", ca, "--tls-key-file", key, "--tls-auth-clients", "no"];
  const all = ["--bind", "127.0.0.1", "--port", port, "--dir", dir, "--appendonly", "yes", ...tls, ...args];
  return {
    url: `redis://127.0.0.1:${port}`,
    tlsUrl: `rediss://127.0.0.1:${tlsPort}`,
    ca,
    key,
    ...(await revivable(() => serve(findProgram("redis-server"), all, port), remove)),
  };
}

/** A master named `orders`, its replica and a Sentinel, which all speak TLS and want the password `s3cret`. */
export async function startSentinelSet() {
  const { dir, remove, ...certificate } = folderWithCertificate();
  const { ca, key } = certificate;
  const shared = ["--requirepass", "s3cret", "--masterauth", "s3cret", "--tls-replication", "yes"];
  shared.push("--tls-ca-cert-file", ca, "--repl-diskless-sync-delay", "0");
  const master = await startOwnRedis(shared, certificate);
  const masterPort = new URL(master.tlsUrl).port;
  const replica = await startOwnRedis([...shared, "--replicaof", "127.0.0.1", masterPort], certificate);
  const [port] = await freePorts(1);
  const config = `bind 127.0.0.1
    port 0
    dir ${dir}
    requirepass s3cret
    tls-port ${port}
    tls-cert-file ${ca}
    tls-key-file ${key}
    tls-ca-cert-file ${ca}
    tls-auth-clients no
    tls-replication yes
    sentinel monitor orders 127.0.0.1 ${masterPort} 1
    sentinel auth-pass orders s3cret
    sentinel down-after-milliseconds orders 1000
    sentinel failover-timeout orders 3000
  `;
  const asMaster = new Redis(master.url, { password: "s3cret" });
  await waitFor(async () => (await asMaster.info("replication")).includes("state=online"));
  asMaster.disconnect();
  writeFileSync(join(dir, "sentinel.conf"), config);
  const kill = await serve(findProgram("redis-server"), [join(dir, "sentinel.conf"), "--sentinel"], port);
  await waitFor(() => readFileSync(join(dir, "sentinel.conf"), "utf8").includes("known-replica"));
  return {
    /** Replication is asynchronous, so this first waits until the replica has all that was written. */
    async killMaster() {
      const client = new Redis(master.url, { password: "s3cret" });
      await client.set("last-write", "");
      await client.wait(1, 0).finally(() => client.disconnect());
      await master.kill();
    },
    connection: { url: "rediss://:s3cret@orders", sentinels: [`rediss://:s3cret@127.0.0.1:${port}`], tls: { ca } },
    stop: () => Promise.all([kill(), master.stop(), replica.stop()]).then(remove),
  };
}

export const HASH_EXCHANGE = "rabbitmq_consistent_hash_exchange";

export async function startRabbitMq() {
  const { url, tlsUrl, ca, stop } = await startOwnRabbitMq(["max_message_size = 1000000"], {
    plugins: [HASH_EXCHANGE],
  });
  return { url, tlsUrl, ca, stop };
}

/** Erlang's port mapper and a cookie, which the nodes of one cluster share. */
export async function startErlangNetwork() {
  const [epmdPort] = await freePorts(1);
  const stop = await serve("epmd", ["-address", "127.0.0.1", "-port", epmdPort], epmdPort);
  return { epmdPort, cookie: `c${randomUUID().replaceAll("-", "")}`, stop };
}

/**
 * A RabbitMQ for one test alone. `evaluate` runs an Erlang expression in it, as `rabbitmqctl eval` does but faster,
 * and gives what it printed.
 */
export async function startOwnRabbitMq(settings = [], { plugins = [], network = undefined } = {}) {
  const { dir, ca, key, remove } = folderWithCertificate();
  const { epmdPort, cookie, stop: stopNetwork } = network ?? (await startErlangNetwork());
  const [port, tlsPort, distPort] = await freePorts(3);
  const name = `test${port}@localhost`;
  const config = [
    `listeners.ssl.1 = 127.0.0.1:${tlsPort}`,
    `ssl_options.cacertfile = ${ca}`,
    `ssl_options.certfile = ${ca}`,
    `ssl_options.keyfile = ${key}`,
    ...settings,
  ];
  writeFileSync(join(dir, "rabbitmq.conf"), `${config.join("\n")}\n`);
  writeFileSync(join(dir, "plugins"), `[${plugins}].\n`);
  writeFileSync(join(dir, ".erlang.cookie"), cookie, { mode: 0o400 });
  const env = {
    HOME: dir,
    ERL_EPMD_ADDRESS: "127.0.0.1",
    ERL_EPMD_PORT: epmdPort,
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: "-kernel inet_dist_use_interface {127,0,0,1}",
    RABBITMQ_NODENAME: name,
    RABBITMQ_NODE_IP_ADDRESS: "127.0.0.1",
    RABBITMQ_NODE_PORT: port,
    RABBITMQ_DIST_PORT: distPort,
    RABBITMQ_CONFIG_FILE: join(dir, "rabbitmq.conf"),
    RABBITMQ_MNESIA_BASE: join(dir, "data"),
    RABBITMQ_LOG_BASE: join(dir, "log"),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(dir, "plugins"),
    RABBITMQ_PID_FILE: join(dir, "pid"),
  };
  const evaluate = async (expression) => {
    const call = promisify(execFile)("erl_call", [
      "-address",
      `127.0.0.1:${distPort}`,
      "-c",
      cookie,
      "-h",
      "test",
      "-e",
    ]);
    call.child.stdin.on("error", () => {}).end(`${expression}.\n`);
    const { stdout } = await call;
    if (!stdout.startsWith("{ok")) throw new Error(`${expression} gave ${stdout}`);
    return stdout;
  };
  return {
    name,
    url: `amqp://127.0.0.1:${port}`,
    tlsUrl: `amqps://localhost:${tlsPort}`,
    ca,
    evaluate,
    ...(await revivable(
      () => serve(findProgram("rabbitmq-server"), [], port, env),
      async () => {
        if (!network) await stopNetwork();
        remove();
      },
    )),
  };
}

/**
 * Forwards to a broker of the test's own. `cut` ends every connection. `freeze` leaves every one half-open: nothing
 * passes any more, not even a close. New connections work after both.
 */
export async function startProxy(url) {
  const target = new URL(url);
  const sockets = new Set();
  const frozen = new WeakSet();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const pair = [client, connect({ port: Number(target.port), host: "127.0.0.1", noDelay: true })];
    for (const [index, socket] of pair.entries()) {
      sockets.add(socket);
      socket
        .on("error", () => {})
        .on("close", () => {
          sockets.delete(socket);
          if (!frozen.has(socket)) pair[1 - index].destroy();
        })
        .pipe(pair[1 - index]);
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  const freeze = () => {
    for (const socket of sockets) frozen.add(socket.unpipe().resume());
  };
  return {
    url: `${target.protocol}//127.0.0.1:${server.address().port}`,
    cut,
    freeze,
    stop: () => cut(server.close()),
  };
}
