import type { Message } from "../../src/core/messages/message.ts";
import { type Destination, DestinationClosed, PublishRefused } from "../../src/io/transports/transport.ts";
import { addressOf, type Broker, type Publish } from "./broker.ts";
import type { Process } from "./scheduler.ts";

const RECONNECT_MS = 50;

interface Pending {
  publish: Publish;
  resolve(answer?: "duplicate"): void;
  reject(error: Error): void;
}

/** Answers publishes in order, a moment later, and keeps them pending through an outage. */
export class MemoryDestination implements Destination {
  readonly address: string;
  readonly routeTemplate: string;
  readonly #broker: Broker;
  readonly #owner: Process;
  readonly #place: string;
  readonly #label: string;
  readonly #pending: Pending[] = [];
  #isClosed = false;

  constructor(broker: Broker, owner: Process, { place, route, label }: Record<"place" | "route" | "label", string>) {
    this.#broker = broker;
    this.#owner = owner;
    this.#place = place;
    this.#label = label;
    this.address = addressOf(place);
    this.routeTemplate = route;
  }

  get available(): boolean {
    return this.#broker.outages.get(this.#place) !== "out of reach";
  }

  get trouble(): string | undefined {
    return this.available ? undefined : "the connection was refused";
  }

  async open(): Promise<void> {
    while (!this.available && !this.#isClosed) await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }

  publish(message: Message, route: string): Promise<"duplicate" | undefined> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new DestinationClosed("The destination is closed");
      const publish = { by: this.#owner, label: this.#label, route, message, at: this.#broker.scheduler.now };
      this.#broker.watcher.offered(publish);
      if (this.#pending.push({ publish, resolve, reject }) === 1) this.#answerSoon();
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const { reject } of this.#pending.splice(0)) reject(new DestinationClosed("The destination is closed"));
  }

  #answerSoon(): void {
    const { scheduler, watcher, outages } = this.#broker;
    const answers = (): boolean => !outages.has(this.#place);
    scheduler.post(this.#owner, answers() ? scheduler.between(1, 6) : RECONNECT_MS, () => {
      for (const { publish, resolve, reject } of answers() ? this.#pending.splice(0) : []) {
        const answer = watcher.answerTo(publish);
        watcher.answered(publish, answer);
        if (answer === "confirm") resolve();
        else if (answer === "drop as a twin") resolve("duplicate");
        else reject(new PublishRefused("the queue is full", answer === "refuse for now"));
      }
      if (this.#pending.length > 0) this.#answerSoon();
    });
  }
}
