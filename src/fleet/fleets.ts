import { z } from "zod";
import type { OpsSettings } from "../config/ops.ts";
import type { Store } from "../io/stores/store.ts";

export const fleetShape = z.object({
  name: z.string(),
  access: z
    .enum(["config", "store", "closed"])
    .describe("config: served in full. store: served from the store alone, without messages. closed: not served."),
});

export type Fleet = z.output<typeof fleetShape>;

/** The highest role that `ops.otherFleets` gives in a fleet; undefined when it stays closed. */
export function roleInFleet({ otherFleets = {} }: OpsSettings, name: string): "viewer" | "operator" | undefined {
  return Object.hasOwn(otherFleets, name) ? otherFleets[name] : otherFleets["*"];
}

/** Those of the store and the `configured` ones, by name. */
export async function listFleets(store: Store, settings: OpsSettings, configured: readonly string[]): Promise<Fleet[]> {
  return [...new Set([...configured, ...(await store.fleets())])].sort().map((name) => ({
    name,
    access: configured.includes(name) ? "config" : roleInFleet(settings, name) ? "store" : "closed",
  }));
}
