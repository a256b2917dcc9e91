import type { Delivery, Source } from "../../src/io/transports/transport.ts";
import { addressOf, type Broker, type Queued } from "./broker.ts";
import type { Process } from "./scheduler.ts";

const PREFETCH = 8;

export class MemorySource implements Source {
  readonly available = true;
  readonly address: string;
  readonly owner: Process;
  readonly queue: string;
  readonly #broker: Broker;
  #receive: ((delivery: Delivery) => void) | undefined;
  #held = 0;
  #room = PREFETCH;
  #isPaused = false;

  constructor(broker: Broker, owner: Process, queue: string) {
    this.#broker = broker;
    this.owner = owner;
    this.queue = queue;
    this.address = addressOf(queue);
  }

  get hasRoom(): boolean {
    return !this.#isPaused && this.#held < this.#room;
  }

  take(queued: Queued): void {
    const broker = this.#broker;
    const { message } = queued;
    queued.holder = this;
    this.#held++;
    const ack = (): void => {
      const queue = broker.queue(this.queue);
      if (queued.holder !== this || !queue.includes(queued)) return;
      queue.splice(queue.indexOf(queued), 1);
      this.#held--;
      broker.watcher.acknowledged(message, this.owner);
      broker.handOut();
    };
    broker.scheduler.post(this.owner, 1, () => {
      if (queued.holder !== this) return;
      broker.watcher.handedOut(message, this.owner, this.address);
      const copy = { ...message, body: Buffer.from(message.body) };
      this.#receive?.({ message: copy, redelivered: queued.isRedelivered, ack });
    });
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    this.#receive = receive;
    this.#broker.consumers.add(this);
    this.#broker.handOut();
  }

  async narrow(isNarrow: boolean): Promise<void> {
    this.#room = isNarrow ? 1 : PREFETCH;
    this.#broker.handOut();
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    this.#broker.handOut();
  }

  async depth(): Promise<number> {
    return this.#broker.queue(this.queue).filter(({ holder }) => !holder).length;
  }

  async isDrained(): Promise<boolean> {
    return this.#broker.queue(this.queue).length === 0;
  }

  async close(): Promise<void> {
    this.#isPaused = true;
    this.#broker.disconnect(this.owner);
  }
}
