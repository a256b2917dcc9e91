import type { Command } from "commander";
import { type FleetFlags, fleetCommand, withStore } from "../fleet.ts";
import { printJson, printTable } from "../output.ts";

const MEANINGS = { config: "in full", store: "limited: messages are withheld", closed: "closed" };

export function register(program: Command): void {
  fleetCommand(program, "fleets", "list the fleets that share this config's store").action(list);
}

async function list(flags: FleetFlags): Promise<void> {
  const { listFleets } = await import("../../fleet/fleets.ts");
  const fleets = await withStore(flags, (store, { name, ops }) => listFleets(store, ops || {}, [name]));
  if (flags.json) return printJson({ fleets });
  await printTable([
    ["FLEET", "IN THIS CONFIG'S DASHBOARD"],
    ...fleets.map(({ name, access }) => [name, MEANINGS[access]]),
  ]);
}
