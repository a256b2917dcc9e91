import type { OpsSetup, WorkerStatus } from "../../src/ops/setup.ts";
import type { Broker } from "./broker.ts";
import type { Process, Scheduler } from "./scheduler.ts";
import type { StoreGate } from "./store-gate.ts";

/** The surroundings of the product in one history. The seams find them here. */
export interface Machine {
  readonly scheduler: Scheduler;
  readonly broker: Broker;
  readonly gate: StoreGate;
  /** The workers that have come far enough to serve their API. */
  readonly served: Map<Process, Served>;
  /** What a module of the user's sees as `host`. */
  readonly host: object;
}

let inUse: Machine | undefined;

export function useMachine(machine: Machine | undefined): void {
  inUse = machine;
}

/** The machine, and the process that is asking. */
export function here(): Machine & { self: Process } {
  const self = inUse?.scheduler.current;
  if (!inUse || !self) throw new Error("The product ran outside the scheduler, probably after real I/O with no seam");
  return { ...inUse, self };
}

/** The calling process's copy of a module's variables. The bundle routes each use of them through here. */
export function variablesOf(module: string, initial: () => Record<string, unknown>): Record<string, unknown> {
  const { variables } = here().self;
  if (!variables.has(module)) variables.set(module, initial());
  return variables.get(module) as Record<string, unknown>;
}

/** What a worker's ops server was given. */
export interface Served {
  setup: OpsSetup;
  worker: WorkerStatus;
}
