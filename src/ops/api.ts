import { Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { z } from "zod";
import { checkShape, type Problem, SetupError } from "../base/problems.ts";
import type { OpsSettings } from "../config/ops.ts";
import { checked } from "../failures/selection.ts";
import { exportLines } from "../failures/transfer.ts";
import { actorOf, checkSameSite, Denied, roleOf } from "./access.ts";
import { queryFilterShape, ROUTES, type Role, type Route, type RouteName } from "./contract.ts";
import { type Caller, routeHandlers } from "./handlers.ts";
import { describeApi, RECORDS_TYPE } from "./openapi.ts";
import type { OpsSetup } from "./setup.ts";

/** Everything under /api. Access is checked before a body is read. */
export function addApi(app: FastifyInstance, setup: OpsSetup, settings: OpsSettings): void {
  const { store, failures, ownership } = setup;
  const allow = (least: Role): { onRequest(request: FastifyRequest): Promise<void> } => ({
    async onRequest({ headers }) {
      checkSameSite(settings, headers);
      if (roleOf(settings, headers) !== "operator" && least === "operator")
        throw new Denied(403, "This needs the operator role");
    },
  });

  const handlers = routeHandlers(setup);
  for (const [name, { method, path, role, input }] of Object.entries<Route>(ROUTES)) {
    const handle = handlers[name as RouteName] as (input: unknown, caller: Caller) => unknown;
    app.route({
      method,
      url: path,
      ...allow(role),
      handler: async ({ params, query, body, headers }) => {
        const given = { ...((method === "GET" ? withoutBlanks(query) : body) as object), ...(params as object) };
        return handle(parsed(input, given), { role: roleOf(settings, headers), by: actorOf(headers) });
      },
    });
  }

  app.get("/api/openapi.json", allow("viewer"), async () => describeApi());
  app.get("/api/export", allow("operator"), async ({ query }, reply) => {
    const filter = await checked(store.failures, parsed(queryFilterShape, withoutBlanks(query)));
    reply.type(RECORDS_TYPE).header("content-disposition", 'attachment; filename="failures.ndjson"');
    return Readable.from(exportLines(store.failures, filter, await ownership.recogniser(), failures.searcher));
  });
  app.register(async (streaming) => {
    streaming.removeAllContentTypeParsers();
    streaming.addContentTypeParser(RECORDS_TYPE, (_request, stream, done) => done(null, stream));
    streaming.post("/api/import", allow("operator"), ({ body, headers }) =>
      failures.import(
        (body as Readable | undefined)?.iterator({ destroyOnReturn: false }) ?? Readable.from([]),
        actorOf(headers),
      ),
    );
  });
}

function withoutBlanks(query: unknown): object {
  return Object.fromEntries(Object.entries(query as object).filter(([, value]) => value !== ""));
}

function parsed<T>(shape: z.ZodType<T>, given: unknown): T {
  const problems: Problem[] = [];
  const value = checkShape(shape, given, { file: "" }, problems);
  if (value === undefined) throw new SetupError(problems);
  return value;
}
