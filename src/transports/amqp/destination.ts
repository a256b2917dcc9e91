import type { ChannelModel, ConfirmChannel, Message as Returned } from "amqplib";
import { messageOf } from "../../fault.ts";
import type { Log } from "../../log.ts";
import type { Message } from "../../messages/message.ts";
import { type Destination, DestinationClosed, PublishRefused, type TransportContext } from "../transport.ts";
import { coalesceWrites } from "./coalesced-writes.ts";
import { AmqpLink, ensure, ensureQueue, type Restart } from "./link.ts";
import { publish } from "./publish.ts";
import type { DestinationOptions } from "./transport.ts";

interface Publication {
  message: Message;
  route: string;
  wasReturned: boolean;
  resolve(): void;
  reject(error: Error): void;
}

export class AmqpDestination implements Destination {
  readonly address: string;
  readonly routeTemplate: string | undefined;
  readonly #options: DestinationOptions;
  readonly #link: AmqpLink;
  readonly #log: Log;
  /** Everything unconfirmed, in order. A new channel starts by sending it all again. */
  readonly #unconfirmed = new Set<Publication>();
  #unsent: Publication[] = [];
  #channel: ConfirmChannel | undefined;
  #maxBytes: number;
  #isBlocked = false;
  #isFull = false;
  #isClosed = false;

  constructor(options: DestinationOptions, context: TransportContext) {
    this.#options = options;
    this.#log = context.log;
    this.#maxBytes = options.maxMessageBytes;
    this.routeTemplate = options.exchange === undefined ? undefined : (options.routingKey ?? "{type}");
    this.#link = new AmqpLink(options, options.queue ?? `${options.exchange}/${this.routeTemplate}`, context);
    this.address = this.#link.address;
  }

  get available(): boolean {
    return this.#link.isUp && !this.#isBlocked;
  }

  open(): Promise<void> {
    return this.#link.open((connection, restart) => this.#setUp(connection, restart));
  }

  publish(message: Message, route: string): Promise<void> {
    if (this.#isClosed) return Promise.reject(new DestinationClosed(`${this.address} is closed`));
    return new Promise((resolve, reject) => {
      const publication = { message, route: this.#options.queue ?? route, wasReturned: false, resolve, reject };
      this.#unconfirmed.add(publication);
      this.#unsent.push(publication);
      this.#sendUnsent();
    });
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth(this.#options.queue);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    for (const publication of this.#unconfirmed)
      this.#settle(publication, new DestinationClosed(`${this.address} is closed`));
    return this.#link.close();
  }

  async #setUp(connection: ChannelModel, restart: Restart): Promise<void> {
    const { queue, exchange = "", queueType } = this.#options;
    coalesceWrites(connection);
    this.#isBlocked = false;
    for (const event of ["blocked", "unblocked"]) {
      connection.on(event, (reason?: string) => {
        this.#isBlocked = event === "blocked";
        if (this.#isBlocked) this.#log.warn({ address: this.address, reason }, "RabbitMQ blocks publishing");
      });
    }
    if (queue !== undefined) await ensureQueue(connection, queue, queueType);
    else
      await ensure(
        connection,
        (each) => each.checkExchange(exchange),
        (each) => each.assertExchange(exchange, "topic", { durable: true }),
      );
    const channel = await connection.createConfirmChannel();
    channel.on("error", (error: Error) => {
      this.#learnFrom(error);
      restart(error.message);
    });
    channel.on("close", () => {
      if (this.#channel === channel) this.#channel = undefined;
      restart();
    });
    channel.on("return", (returned: Returned) => {
      // A queue that was deleted is declared again, and then gets everything unconfirmed.
      this.#markReturned(returned);
      if (queue !== undefined) restart("the queue is gone");
    });
    channel.on("drain", () => {
      this.#isFull = false;
      this.#sendUnsent();
    });
    [this.#channel, this.#isFull, this.#unsent] = [channel, false, [...this.#unconfirmed]];
    this.#sendUnsent();
  }

  #sendUnsent(): void {
    while (this.#channel && !this.#isFull && this.#unsent.length > 0)
      this.#send(this.#channel, this.#unsent.shift() as Publication);
  }

  #send(channel: ConfirmChannel, publication: Publication): void {
    const { body, properties } = publication.message;
    const onConfirm = (error: Error | null): void => {
      if (error?.message === "message nacked")
        this.#settle(publication, new PublishRefused("the broker turned it down; the queue may be full", true));
      else if (!error && !publication.wasReturned) this.#settle(publication);
      else if (!error && this.#options.queue === undefined) {
        this.#settle(
          publication,
          new PublishRefused(`no queue is bound for the routing key "${publication.route}"`, true),
        );
      }
    };
    try {
      if (body.length > this.#maxBytes)
        throw new Error(`its ${body.length} bytes are over the broker's limit of ${this.#maxBytes}`);
      if (properties.expiration !== undefined && !/^\d{1,11}$/.test(properties.expiration))
        throw new Error("its expiration is not a number of milliseconds");
      publication.wasReturned = false;
      this.#isFull = !publish(channel, this.#options.exchange ?? "", publication.route, publication.message, onConfirm);
    } catch (error) {
      if (error instanceof Error && error.name === "IllegalOperationError") this.#channel = undefined;
      else this.#settle(publication, new PublishRefused(`it cannot be sent over AMQP: ${messageOf(error)}`, false));
    }
  }

  /** A return has no delivery tag. Marking every look-alike risks a duplicate, never a loss. */
  #markReturned({ fields, content, properties }: Returned): void {
    for (const publication of this.#unconfirmed) {
      const { message, route } = publication;
      const isAlike =
        route === fields.routingKey &&
        message.properties.messageId === properties.messageId &&
        message.body.equals(content);
      if (isAlike) publication.wasReturned = true;
    }
  }

  /** An oversized message closes the channel. Knowing the real limit refuses it alone on the next one. */
  #learnFrom({ message }: Error): void {
    const limit = /larger than (?:configured )?max size (\d+)/.exec(message)?.[1];
    if (limit) this.#maxBytes = Number(limit);
  }

  #settle(publication: Publication, error?: Error): void {
    this.#unconfirmed.delete(publication);
    if (error) publication.reject(error);
    else publication.resolve();
  }
}
