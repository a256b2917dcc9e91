import type { Message } from "../../src/core/messages/message.ts";
import type { MemorySource } from "./memory-source.ts";
import type { Process, Scheduler } from "./scheduler.ts";

export interface Queued {
  readonly message: Message;
  holder: MemorySource | undefined;
  isRedelivered: boolean;
}

export interface Publish {
  by: Process;
  /** Which destination of the config it is. The product makes no use of it. */
  label: string;
  route: string;
  message: Message;
  /** When the product asked for it. */
  at: number;
}

export type Outage = "out of reach" | "silent";

export type Answer = "confirm" | "drop as a twin" | "refuse for now" | "refuse for good";

/** Told of all that passes between the product and the broker. */
export interface BrokerWatcher {
  handedOut(message: Message, to: Process, from: string): void;
  acknowledged(message: Message, by: Process): void;
  /** The product has asked for it. */
  offered(publish: Publish): void;
  answerTo(publish: Publish): Answer;
  /** The product has heard the answer. */
  answered(publish: Publish, answer: Answer): void;
}

/** Queues in memory. A message stays in its place until it is acknowledged. */
export class Broker {
  readonly scheduler: Scheduler;
  readonly watcher: BrokerWatcher;
  readonly consumers = new Set<MemorySource>();
  /** The places that confirm nothing. A `silent` one still looks well. */
  readonly outages = new Map<string, Outage>();
  readonly #queues = new Map<string, Queued[]>();

  constructor(scheduler: Scheduler, watcher: BrokerWatcher) {
    this.scheduler = scheduler;
    this.watcher = watcher;
  }

  queue(name: string): Queued[] {
    if (!this.#queues.has(name)) this.#queues.set(name, []);
    return this.#queues.get(name) as Queued[];
  }

  send(queue: string, message: Message): void {
    this.queue(queue).push({ message, holder: undefined, isRedelivered: false });
    this.handOut();
  }

  /** Marks the newest message as one that a consumer has had before. */
  redeliverLast(queue: string): void {
    Object.assign(this.queue(queue).at(-1) ?? {}, { isRedelivered: true });
  }

  /** Gives each waiting message to one of the consumers that have room. */
  handOut(): void {
    for (const [name, queue] of this.#queues) {
      for (const queued of queue.filter(({ holder }) => !holder)) {
        const ready = [...this.consumers].filter((consumer) => consumer.queue === name && consumer.hasRoom);
        ready[this.scheduler.between(0, ready.length - 1)]?.take(queued);
      }
    }
  }

  /** Takes back what the process holds. */
  disconnect(process: Process): void {
    for (const consumer of this.consumers) if (consumer.owner === process) this.consumers.delete(consumer);
    for (const queued of [...this.#queues.values()].flat())
      if (queued.holder?.owner === process) Object.assign(queued, { holder: undefined, isRedelivered: true });
    this.handOut();
  }
}

export function addressOf(place: string): string {
  return `memory://${place}`;
}
