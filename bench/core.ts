import { loadConfig } from "../var/modules/config/config.js";
import type { Message, Registry } from "../var/modules/index.js";
import { createLog } from "../var/modules/io/logger.js";
import { createDestinations } from "../var/modules/planning/destinations.js";
import { Planner } from "../var/modules/planning/planner.js";
import { TYPE } from "./orders.ts";
import { configOf } from "./processes.ts";

export function tagged(body: Buffer, version = "1", type = TYPE): Message {
  return {
    body,
    properties: { type, contentType: "application/json", messageId: "id" },
    headers: { "x-schema-version": version },
  };
}

export function rewrite({ body }: Message): Buffer {
  return Buffer.from(JSON.stringify(JSON.parse(body.toString())));
}

/** All that a worker does between its source and its destination. It gives the output's bytes. */
export async function workerCore(
  registry: Registry,
  destination: object = {},
): Promise<(message: Message) => Buffer | undefined> {
  const config = await loadConfig(
    configOf({
      source: { transport: "folder", path: "in" },
      destinations: [{ transport: "folder", path: "out", ...destination }],
    }),
  );
  const destinations = createDestinations(config, await createLog("silent"));
  const planner = new Planner(registry, { config, destinations, handlers: {} });
  return (message) => {
    const [plan] = planner.plan(message);
    return plan?.ok ? plan.outputs[0]?.message.body : undefined;
  };
}
