import type { Heal } from "../broker.ts";
import type { Letter } from "../ledger.ts";

export type Role = "source" | "destination" | "store";

/** Carries out a fault that is prepared. One that lasts resolves with the way to end it. */
export type Strike = () => Promise<Heal | undefined>;

export interface ClusterPlan {
  name: string;
  /** Told of everything that reaches the destination, in the order in which it lies there. */
  collect(id: string, body: string, key?: string): void;
  /** Told of the messages whose writes a dead leader had taken and its successor lacks. */
  noteUnreplicated(numbers: Iterable<number>): void;
}

export interface ClusterQueues {
  /** The workers' `source` or `sources` and `destinations`, and their `store` if the cluster holds it. */
  config: { store?: object; [key: string]: unknown };
  /** Resolves once the broker has confirmed them all. No two have the same key. */
  send(letters: readonly Letter[]): Promise<void>;
  /** False while the source has messages to deliver or the destination has some to collect, as far as the broker shows. */
  isQuiet(): Promise<boolean>;
  /** `pick`, in [0, 1), chooses among the role's queues or partitions. Healing ends when the node is in step again. */
  aimAtLeader(role: Role, pick: number): Promise<Strike>;
  /** For a broker that confirms before it replicates: cuts the replica off, and kills the leader once it has taken more. */
  aimAtLeaderAhead?(role: Role): Promise<Strike>;
  close(): Promise<void>;
}

export interface Cluster {
  name: string;
  /** Whether the broker gives each key to one worker at a time. */
  sharesByKey: boolean;
  /** A worker that is silent for this long has lost its messages to the others. */
  sessionMs: number;
  open(plan: ClusterPlan): Promise<ClusterQueues>;
  stop(): Promise<unknown>;
}
