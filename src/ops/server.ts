import type { AddressInfo } from "node:net";
import { type FastifyInstance, fastify } from "fastify";
import { messageOf } from "../base/fault.ts";
import { OperatorError } from "../base/operator-error.ts";
import { SetupError } from "../base/problems.ts";
import { processIndex } from "../base/process-index.ts";
import type { OpsSettings } from "../config/ops.ts";
import { checkHost, hasTokens, isLoopback, needsSignIn } from "./access.ts";
import { addApi } from "./api.ts";
import { basePathOf, withoutBasePath } from "./base-path.ts";
import { FleetDirectory } from "./fleet-directory.ts";
import { callerOf } from "./identity.ts";
import { addPages } from "./pages.ts";
import type { OpsSetup, WorkerStatus } from "./setup.ts";

const USUAL_PORT = 8080;
const OPERATOR_ERROR_STATUS = { invalid: 400, missing: 404, conflict: 409 } as const;

const SAFETY_HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "cache-control": "no-store",
};

export interface OpsServer {
  url: string;
  close(): Promise<void>;
}

/**
 * Serves the dashboard, the API, metrics and health checks. With no `worker` it serves a fleet without being part of it.
 * `others` are further fleets for the dashboard and the API.
 */
export async function serveOps(
  setup: OpsSetup,
  worker?: WorkerStatus,
  others: readonly OpsSetup[] = [],
): Promise<OpsServer> {
  const { config, log } = setup;
  const settings: OpsSettings = config.ops || {};
  const { host = "127.0.0.1", port } = settings;
  const offset = port === 0 ? 0 : (processIndex() ?? 0);
  const refuse = (key: string, message: string): SetupError =>
    new SetupError([{ file: config.file, at: `ops.${key}`, message }]);
  if (!isLoopback(host) && !needsSignIn(settings))
    throw refuse("host", `${host} can be reached from other machines, so it needs ops.token, ops.users or ops.proxy`);

  const app = createApp(setup, worker, settings);
  addApi(app, new FleetDirectory(setup, others), settings);
  try {
    await app.listen({ host, port: (port ?? USUAL_PORT) + offset }).catch((error: NodeJS.ErrnoException) => {
      if (port !== undefined || error.code !== "EADDRINUSE") throw error;
      return app.listen({ host, port: 0 });
    });
  } catch (error) {
    await app.close();
    throw refuse("port", `cannot listen: ${messageOf(error)}`);
  }
  const shown = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host.includes(":") ? `[${host}]` : host;
  const url = `http://${shown}:${(app.server.address() as AddressInfo).port}/`;
  log.info({ url }, "serving the dashboard");
  return { url, close: () => app.close() };
}

function createApp(setup: OpsSetup, worker: WorkerStatus | undefined, settings: OpsSettings): FastifyInstance {
  const { config, log } = setup;
  const basePath = basePathOf(settings);
  const unused = (): (() => never) => () => {
    throw new Error("Routes are checked by their zod shapes");
  };
  const app = fastify({
    rewriteUrl: ({ url = "/" }) => withoutBasePath(url, basePath),
    forceCloseConnections: true,
    bodyLimit: config.limits.bodyBytes * 2,
    routerOptions: { maxParamLength: 1000 },
    // Keeps Fastify from loading its own schema compilers.
    schemaController: { compilersFactory: { buildValidator: unused, buildSerializer: unused } },
  });
  // A foreign page can send plain text without asking first, but not JSON.
  app.removeContentTypeParser("text/plain");
  app.addHook("onRequest", async ({ headers, routeOptions: { url } }, reply) => {
    reply.headers(SAFETY_HEADERS);
    // Probes and scrapers use whatever name their network gives them.
    const isForMachines = url === "/healthz" || url === "/readyz" || (url === "/metrics" && hasTokens(settings));
    if (!isForMachines) checkHost(settings, headers);
  });
  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ error: { message: "There is no such route" } }));
  app.setErrorHandler((error: Error & { statusCode?: number }, { routeOptions }, reply) => {
    const status =
      error instanceof OperatorError
        ? OPERATOR_ERROR_STATUS[error.kind]
        : error instanceof SetupError
          ? 400
          : (error.statusCode ?? 503);
    if (status >= 500) log.warn({ route: routeOptions.url, reason: messageOf(error) }, "a request failed");
    if (status === 401) reply.header("www-authenticate", "Bearer");
    return reply
      .code(status)
      .type("application/json")
      .send({ error: { message: messageOf(error) } });
  });

  app.get("/healthz", async () => ({ status: "ok" }));
  app.get("/readyz", async (_request, reply) => {
    const obstacle = worker?.obstacle();
    // A paused worker stays ready: it must go on serving the dashboard, and a deployment must be able to replace it.
    const paused = worker?.isPaused || undefined;
    return obstacle ? reply.code(503).send({ status: "not ready", ...obstacle, paused }) : { status: "ready", paused };
  });
  let metrics: Promise<import("prom-client").Registry> | undefined;
  app.get("/metrics", async ({ raw }, reply) => {
    // Where any host name is answered, a foreign page on the proxy's address could send its header.
    callerOf(hasTokens(settings) ? { ...settings, proxy: undefined } : settings, raw);
    metrics ??= import("./metrics.ts").then(({ createMetrics }) => createMetrics(setup, worker));
    const registry = await metrics;
    return reply.type(registry.contentType).send(await registry.metrics());
  });
  addPages(app, basePath);
  return app;
}
