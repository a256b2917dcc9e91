import { SILENT_LOG } from "../../base/log.ts";
import type { WorkerConfig } from "../../config/config.ts";
import { countIn, REASSIGN_HINT } from "../../failures/sources.ts";
import type { Store } from "../../io/stores/store.ts";
import { Ownership } from "../../runtime/ownership.ts";
import { actorOf, type FleetFlags, withStore } from "../fleet.ts";
import { printable, printJson, printLine, printNote } from "../output.ts";

/** For a command that loads no registry. */
export function ownershipIn(store: Store, config: WorkerConfig): Ownership {
  return new Ownership(config, store, SILENT_LOG);
}

export async function noteOtherSources(store: Store, config: WorkerConfig): Promise<void> {
  const others = await ownershipIn(store, config).others();
  for (const other of others)
    printNote(
      `Unresolved failures that came from ${other.address}, which this config leaves alone: ${countIn(other)}.`,
    );
  if (others.length > 0) printNote(REASSIGN_HINT);
}

export function reassignFrom(flags: FleetFlags & { from: string; to?: string }): Promise<void> {
  return withStore(flags, async (store, config) => {
    const { reassigned, address } = await ownershipIn(store, config).takeOver(flags.from, actorOf(flags), flags.to);
    await (flags.json ? printJson({ reassigned }) : printLine(printable(`Handed ${reassigned} to ${address}.`)));
  });
}
