import { checkConfig } from "../../src/config/config.ts";
import { createRegistry, defineType } from "../../src/index.ts";
import { createDestinations } from "../../src/planning/destinations.ts";
import { Planner } from "../../src/planning/planner.ts";
import { quietLog } from "../store/samples.ts";

export const registryOf = (types) => createRegistry(types.map((type) => defineType(type)));

/** A planner whose destination is never opened. */
export async function plannerOf(types, { codecs = [], handlers = {}, ...keys } = {}) {
  const value = {
    source: { transport: "folder", path: "in" },
    destinations: [{ transport: "folder", path: "out" }],
    ...keys,
  };
  const config = await checkConfig(
    { file: "worker.json", baseDir: ".", value, problems: [], fit: (_, part) => part },
    { codecs },
  );
  return new Planner(registryOf(types), { config, destinations: createDestinations(config, quietLog), handlers });
}

export function messageOf(type, data, properties = {}, headers = {}) {
  const body = typeof data === "string" || Buffer.isBuffer(data) ? data : JSON.stringify(data);
  return { body: Buffer.from(body), properties: { type, ...properties }, headers };
}
