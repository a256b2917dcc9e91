import { setTimeout as delay } from "node:timers/promises";
import type { Letter } from "./ledger.ts";

/** Undoes a fault. */
export type Heal = () => Promise<unknown>;

export interface Relay {
  url: string;
  cut(): void;
  freeze(): void;
  stop(): void;
}

/** A source and a destination. The worker reaches them through proxies; the producer and collector go direct. */
export interface Queues {
  source: object;
  destination: object;
  proxies: Relay[];
  /** Resolves once the broker has confirmed them all. */
  send(letters: readonly Letter[]): Promise<void>;
  /** False while the source still has messages to deliver again, as far as the broker shows. */
  isQuiet(): Promise<boolean>;
  deleteDestination(): Promise<void>;
  fillDestination(): Promise<Heal>;
  /** Only AMQP has consumers to cancel. */
  deleteSource?(): Promise<void>;
  close(): Promise<void>;
}

export interface QueuesPlan {
  name: string;
  isQuorum: boolean;
  /** Shortens the worker's timeouts, so that it notices faults sooner. */
  isHurried: boolean;
  /** Told of everything that reaches the destination. */
  collect(id: string, body: string): void;
}

export interface Broker {
  name: string;
  openQueues(plan: QueuesPlan): Promise<Queues>;
  kill(): Promise<Heal>;
  raiseMemoryAlarm(): Promise<Heal>;
  /** Only AMQP has channels. */
  closeChannels?(): Promise<void>;
  stop(): Promise<unknown>;
}

const PATIENCE_MS = 120_000;

/** Repeats an action of the harness's own through an outage. */
export async function insist<T>(action: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + PATIENCE_MS; ; await delay(100)) {
    try {
      return await action();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
