import type { Command } from "commander";
import { type FleetFlags, fleetCommand, formatTime, withStore } from "../fleet.ts";
import { printJson, printLine, printTable } from "../output.ts";

export function register(program: Command): void {
  fleetCommand(program, "traffic", "show which producers send which version, and when they last did")
    .argument("[type]", "show only this type")
    .action(show);
}

async function show(type: string | undefined, flags: FleetFlags): Promise<void> {
  const { readTraffic } = await import("../../fleet/traffic.ts");
  const all = await withStore(flags, ({ state }) => readTraffic(state));
  const traffic = all.filter((each) => type === undefined || each.type === type || each.type.endsWith(`.${type}`));
  if (flags.json) return printJson({ traffic });
  if (traffic.length === 0) return printLine("No such traffic has been seen.");
  await printTable([
    ["TYPE", "VERSION", "PRODUCER", "MESSAGES", "LAST SEEN"],
    ...traffic.map((each) => [
      each.type,
      each.version,
      each.producer || "(unnamed)",
      each.count,
      formatTime(each.lastSeenAt),
    ]),
  ]);
}
