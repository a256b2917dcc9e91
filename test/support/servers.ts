import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findProgram } from "../../scripts/test-tools.ts";
import { waitFor } from "./wait.ts";

async function freePorts(count) {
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
  const kill = async () => {
    if (child.exitCode === null) process.kill(-child.pid, "SIGKILL");
    await exited;
  };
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

export async function startRedis() {
  const { dir, ca, key, remove } = folderWithCertificate();
  const [port, tlsPort] = await freePorts(2);
  const tls = ["--tls-port", tlsPort, "--tls-cert-file", ca, "--tls-key-file", key, "--tls-auth-clients", "no"];
  const kill = await serve(
    findProgram("redis-server"),
    ["--bind", "127.0.0.1", "--port", port, "--dir", dir, "--appendonly", "yes", ...tls],
    port,
  );
  return {
    url: `redis://127.0.0.1:${port}`,
    tlsUrl: `rediss://127.0.0.1:${tlsPort}`,
    ca,
    stop: () => kill().then(remove),
  };
}

export async function startRabbitMq() {
  const { dir, ca, key, remove } = folderWithCertificate();
  const [port, tlsPort, distPort, epmdPort] = await freePorts(4);
  const config = [
    `listeners.ssl.1 = 127.0.0.1:${tlsPort}`,
    `ssl_options.cacertfile = ${ca}`,
    `ssl_options.certfile = ${ca}`,
    `ssl_options.keyfile = ${key}`,
    "max_message_size = 1000000",
  ];
  writeFileSync(join(dir, "rabbitmq.conf"), `${config.join("\n")}\n`);
  writeFileSync(join(dir, "plugins"), "[].\n");
  const killEpmd = await serve("epmd", ["-address", "127.0.0.1", "-port", epmdPort], epmdPort);
  const kill = await serve(findProgram("rabbitmq-server"), [], port, {
    HOME: dir,
    ERL_EPMD_ADDRESS: "127.0.0.1",
    ERL_EPMD_PORT: epmdPort,
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: "-kernel inet_dist_use_interface {127,0,0,1}",
    RABBITMQ_NODENAME: `test${port}@localhost`,
    RABBITMQ_NODE_IP_ADDRESS: "127.0.0.1",
    RABBITMQ_NODE_PORT: port,
    RABBITMQ_DIST_PORT: distPort,
    RABBITMQ_CONFIG_FILE: join(dir, "rabbitmq.conf"),
    RABBITMQ_MNESIA_BASE: join(dir, "data"),
    RABBITMQ_LOG_BASE: join(dir, "log"),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(dir, "plugins"),
    RABBITMQ_PID_FILE: join(dir, "pid"),
  });
  return {
    url: `amqp://127.0.0.1:${port}`,
    tlsUrl: `amqps://localhost:${tlsPort}`,
    ca,
    stop: () => kill().then(killEpmd).then(remove),
  };
}

/** Forwards to a broker of the test's own, and can cut every connection. */
export async function startProxy(url) {
  const target = new URL(url);
  const sockets = new Set();
  const server = createServer((client) => {
    const pair = [client, connect(Number(target.port), "127.0.0.1")];
    for (const [index, socket] of pair.entries()) {
      sockets.add(socket);
      socket
        .on("error", () => {})
        .on("close", () => pair[1 - index].destroy())
        .pipe(pair[1 - index]);
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  return { url: `${target.protocol}//127.0.0.1:${server.address().port}`, cut, stop: () => cut(server.close()) };
}
