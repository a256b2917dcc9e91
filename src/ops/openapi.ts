import { z } from "zod";
import { PACKAGE_VERSION } from "../base/package.ts";
import { errorShape, exportQueryShape, ROUTES, type Route } from "./contract.ts";

export const RECORDS_TYPE = "application/x-ndjson";

const schemaOf = (shape: z.ZodType, io: "input" | "output"): z.core.JSONSchema.BaseSchema => {
  const { $schema: _dialect, ...schema } = z.toJSONSchema(shape, { io });
  return schema;
};
const asJson = (schema: object): object => ({ content: { "application/json": { schema } } });
const FLEET_PARAMETER = {
  name: "fleet",
  in: "query",
  description: "The fleet to work on; by default the server's own.",
  schema: { type: "string" },
};
const asRecords = { content: { [RECORDS_TYPE]: { schema: { type: "string" } } } };

function operation(name: string, { method, path, summary, role, input, output }: Route): Record<string, unknown> {
  const { properties = {}, required = [] } = schemaOf(input, "input");
  const isInPath = (key: string): boolean => path.includes(`:${key}`);
  const keys = Object.entries(properties);
  const parameters = keys
    .filter(([key]) => method === "GET" || isInPath(key))
    .map(([key, schema]) => ({
      name: key,
      in: isInPath(key) ? "path" : "query",
      required: required.includes(key),
      schema,
    }));
  const body = {
    type: "object",
    properties: Object.fromEntries(keys.filter(([key]) => !isInPath(key))),
    required: required.filter((key) => !isInPath(key)),
  };
  return {
    operationId: name,
    summary,
    description: `Needs the ${role} role.`,
    parameters: [...parameters, FLEET_PARAMETER],
    requestBody: method === "POST" ? asJson(body) : undefined,
    responses: {
      200: { description: "The result", ...asJson(schemaOf(output, "output")) },
      default: { description: "Why it was not done", ...asJson(schemaOf(errorShape, "output")) },
    },
  };
}

export function describeApi(basePath: string): object {
  const paths: Record<string, Record<string, unknown>> = {};
  const add = (name: string, route: Route, overrides: object = {}): void => {
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: { ...operation(name, route), ...overrides } };
  };
  for (const [name, route] of Object.entries(ROUTES)) add(name, route);
  const transfer = {
    role: "operator",
    input: z.object({}),
    output: z.object({ imported: z.number(), skipped: z.number() }),
  } as const;
  add(
    "export",
    {
      ...transfer,
      method: "GET",
      path: "/api/export",
      summary: "Failures as message records, unmasked",
      input: exportQueryShape,
    },
    { responses: { 200: { description: "One record on each line", ...asRecords } } },
  );
  add(
    "import",
    { ...transfer, method: "POST", path: "/api/import", summary: "Store message records as failures" },
    { requestBody: asRecords },
  );
  return {
    openapi: "3.1.0",
    info: { title: "Upcaster", version: PACKAGE_VERSION },
    servers: basePath ? [{ url: basePath }] : undefined,
    components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
    security: [{ token: [] }, {}],
    paths,
  };
}
