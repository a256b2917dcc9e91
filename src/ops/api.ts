import { Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { z } from "zod";
import { OperatorError } from "../base/operator-error.ts";
import { checkShape, type Problem, SetupError } from "../base/problems.ts";
import type { OpsSettings } from "../config/ops.ts";
import { checked } from "../failures/selection.ts";
import { exportLines } from "../failures/transfer.ts";
import { importFailures, recordExport } from "../runtime/audited.ts";
import { checkSameSite, Denied } from "./access.ts";
import { basePathOf } from "./base-path.ts";
import { exportQueryShape, ROUTES, type Role, type Route, type RouteName } from "./contract.ts";
import type { FleetDirectory, Visit } from "./fleet-directory.ts";
import type { Caller } from "./handlers.ts";
import { describeApi, RECORDS_TYPE } from "./openapi.ts";
import { needsConfig } from "./store-only.ts";

/** Everything under /api, for the fleet that the query names. Access is checked before a body is read. */
export function addApi(app: FastifyInstance, fleets: FleetDirectory, settings: OpsSettings): void {
  app.decorateRequest("visit");
  app.addHook("onClose", () => fleets.close());
  const visitOf = (request: FastifyRequest): Visit => request.getDecorator<Visit>("visit");
  const allow = (least: Role): { onRequest(request: FastifyRequest): Promise<void> } => ({
    async onRequest(request) {
      checkSameSite(settings, request.headers);
      const { fleet } = request.query as { fleet?: string | string[] };
      if (Array.isArray(fleet)) throw new OperatorError("invalid", "fleet: give one name");
      const visit = await fleets.enter(request.raw, fleet?.normalize("NFC") || undefined);
      if (visit.caller.role !== "operator" && least === "operator")
        throw new Denied(403, "This needs the operator role");
      request.setDecorator("visit", visit);
    },
  });

  for (const [name, { method, path, role, input }] of Object.entries<Route>(ROUTES)) {
    app.route({
      method,
      url: path,
      ...allow(role),
      handler: async (request) => {
        const { params, query, body } = request;
        const { fleet, handlers, caller } = visitOf(request);
        const handle = handlers[name as RouteName] as ((input: unknown, caller: Caller) => unknown) | undefined;
        if (!handle) throw needsConfig(fleet, "This");
        const given = { ...((method === "GET" ? inputIn(query) : body) as object), ...(params as object) };
        return handle(parsed(input, given), caller);
      },
    });
  }

  app.get("/api/openapi.json", allow("viewer"), async () => describeApi(basePathOf(settings)));
  app.get("/api/export", { ...allow("operator"), exposeHeadRoute: false }, async (request, reply) => {
    const { fleet, setup, caller } = visitOf(request);
    if (!setup) throw needsConfig(fleet, "An export");
    const { store, failures, ownership } = setup;
    const { limit, ...given } = parsed(exportQueryShape, inputIn(request.query));
    const filter = await checked(store.failures, given);
    const isOwn = await ownership.recogniser();
    await recordExport(store, filter, caller.by);
    reply.type(RECORDS_TYPE).header("content-disposition", 'attachment; filename="failures.ndjson"');
    return Readable.from(exportLines(store.failures, filter, isOwn, failures.searcher, limit));
  });
  app.register(async (streaming) => {
    streaming.removeAllContentTypeParsers();
    streaming.addContentTypeParser(RECORDS_TYPE, (_request, stream, done) => done(null, stream));
    streaming.post("/api/import", allow("operator"), async (request) => {
      const { fleet, setup, caller } = visitOf(request);
      if (!setup) throw needsConfig(fleet, "An import");
      const chunks = (request.body as Readable | undefined)?.iterator({ destroyOnReturn: false }) ?? Readable.from([]);
      return importFailures(setup.store, setup.failures, chunks, caller.by);
    });
  });
}

function inputIn(query: unknown): object {
  return Object.fromEntries(Object.entries(query as object).filter(([key, value]) => key !== "fleet" && value !== ""));
}

function parsed<T>(shape: z.ZodType<T>, given: unknown): T {
  const problems: Problem[] = [];
  const value = checkShape(shape, given, { file: "" }, problems);
  if (value === undefined) throw new SetupError(problems);
  return value;
}
