import { checkConfig } from "../../src/config/config.ts";
import { configDocument } from "../../src/config/config-file.ts";
import { createRegistry, defineType } from "../../src/index.ts";
import { createDestinations } from "../../src/planning/destinations.ts";
import { Planner } from "../../src/planning/planner.ts";
import { messageOf } from "../conventions/shop.ts";
import { quietLog } from "../store/samples.ts";

const status = (schema) => ({ type: "object", required: ["status"], properties: { status: schema } });
export const STATUSES = ["new", "paid"];

/** Version 1 has the status as an ordinal, and version 2 by name. */
export function orderType(more = {}) {
  return defineType({
    name: "shop.Order",
    versions: [
      { version: "1", schema: status({ type: "integer" }) },
      {
        version: "2",
        schema: status({ enum: STATUSES }),
        migration: [{ op: "enumToString", path: "/status", values: STATUSES }],
      },
    ],
    ...more,
  });
}

/** The same type as a registry folder. */
export function orderFiles(settings = {}, folder = "schemas") {
  const [first, second] = orderType().versions;
  return {
    [`${folder}/shop.Order/type.json`]: settings,
    [`${folder}/shop.Order/v1.schema.json`]: first.schema,
    [`${folder}/shop.Order/v2.schema.json`]: second.schema,
    [`${folder}/shop.Order/v2.migration.json`]: second.migration,
  };
}

/** Plans for one destination that is never opened. `send` gives its message, or the fault. */
export async function senderOf(types, { destination = {}, ...keys } = {}) {
  const registry = Array.isArray(types) ? createRegistry(types) : types;
  const destinations = [{ transport: "folder", path: "out", output: "original", ...destination }];
  const config = await checkConfig(
    configDocument({ source: { transport: "folder", path: "in" }, destinations, ...keys }, "."),
  );
  const planner = new Planner(registry, { config, destinations: createDestinations(config, quietLog), handlers: {} });
  const sendAll = (message) =>
    planner.plan(messageOf(message)).map((plan) => {
      if (!plan.ok) return { fault: plan.fault };
      const [{ message: output, route }] = plan.outputs;
      const { body, properties, headers } = output;
      return { body, properties, headers, route, version: plan.source.version };
    });
  return { planner, sendAll, send: (message) => sendAll(message)[0] };
}

export const jsonOf = ({ body }) => JSON.parse(body);
export const sentPartOf = ({ body, properties, headers }) => ({ body, properties, headers });
