import { setTimeout as delay } from "node:timers/promises";
import type { ChannelModel, ConfirmChannel, Message as Returned } from "amqplib";
import { messageOf } from "../../../base/fault.ts";
import type { Log } from "../../../base/log.ts";
import type { Message } from "../../../core/messages/message.ts";
import { type Destination, DestinationClosed, PublishRefused, type TransportContext } from "../transport.ts";
import { blameFor, type Closing, Verdicts } from "./blame.ts";
import { coalesceWrites } from "./internals/coalesced-writes.ts";
import { keepMessagesExact } from "./internals/exact-properties.ts";
import { publish } from "./internals/publish.ts";
import { AmqpLink, ensureExchange, ensureQueue, type Restart } from "./link.ts";
import type { DestinationOptions } from "./transport.ts";

const [SHORTEST_BACKOFF_MS, LONGEST_BACKOFF_MS] = [5, 2000];
/** A closing that names no publish may come from outside, so it has to happen this often before it counts. */
const UNCLEAR_CLOSINGS = 2;
/**
 * A channel that first publishes to a quorum queue just after its leader's death has every message turned down until that
 * node is back. So a channel that has one turned down is replaced, though no more often than this.
 */
const SHORTEST_CHANNEL_LIFE_MS = 1000;

interface Publication {
  message: Message;
  route: string;
  wasReturned: boolean;
  /** A suspect is sent with nothing else unconfirmed, so that a closing can be laid at its door. */
  isSuspect: boolean;
  /** The unclear closings that it has met, since it became a suspect if it is one. */
  closings: number;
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
  readonly #verdicts = new Verdicts();
  #channel: ConfirmChannel | undefined;
  /** When the channel was opened, and the way to close it and open another. */
  #renewal: { openedAt: number; renew(): void; isDue: boolean } | undefined;
  /** The suspect that is on its way. */
  #alone: Publication | undefined;
  #backoffMs = 0;
  #blockedBy: string | undefined;
  /** Why the broker takes no message at all. One keeps being tried. */
  #barredBy: string | undefined;
  #isFull = false;
  #isClosed = false;

  constructor(options: DestinationOptions, context: TransportContext) {
    this.#options = options;
    this.#log = context.log;
    this.routeTemplate =
      options.exchange === undefined
        ? undefined
        : (options.routingKey ?? (context.isOriginal ? "{routingKey}" : "{type}"));
    this.#link = new AmqpLink(options, options.queue ?? `${options.exchange}/${this.routeTemplate}`, context);
    this.address = this.#link.address;
  }

  get available(): boolean {
    return this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#link.trouble ?? this.#blockedBy ?? this.#barredBy;
  }

  open(): Promise<void> {
    return this.#link.open((connection, restart) => this.#setUp(connection, restart));
  }

  publish(message: Message, route: string): Promise<void> {
    if (this.#isClosed) return Promise.reject(new DestinationClosed(`${this.address} is closed`));
    return new Promise((resolve, reject) => {
      const publication: Publication = {
        message,
        route: this.#options.queue ?? (route || this.#ownRoute(message)),
        wasReturned: false,
        isSuspect: false,
        closings: 0,
        resolve,
        reject,
      };
      this.#unconfirmed.add(publication);
      this.#unsent.push(publication);
      this.#sendUnsent();
    });
  }

  /** For a forwarded message, which a template of types says nothing about. */
  #ownRoute({ original, properties }: Message): string {
    return original && this.routeTemplate ? (properties.routingKey ?? original.name) : "";
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth(this.#options.queue);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#unsent = [];
    for (const publication of this.#unconfirmed)
      this.#settle(publication, new DestinationClosed(`${this.address} is closed`));
    return this.#link.close();
  }

  async #setUp(connection: ChannelModel, restart: Restart): Promise<void> {
    const { queue, exchange = "", queueType } = this.#options;
    coalesceWrites(connection);
    keepMessagesExact(connection);
    this.#blockedBy = undefined;
    connection.on("blocked", (reason: string) => {
      this.#blockedBy = `RabbitMQ blocks publishing: ${reason}`;
      this.#log.warn({ address: this.address, reason }, "RabbitMQ blocks publishing");
    });
    connection.on("unblocked", () => {
      this.#blockedBy = undefined;
    });
    connection.on("error", (closing: Closing) => this.#investigate(closing));
    if (queue !== undefined) await ensureQueue(connection, queue, queueType, this.#options.arguments);
    else await ensureExchange(connection, exchange, "topic");
    await this.#openChannel(connection, restart);
  }

  async #openChannel(connection: ChannelModel, restart: Restart): Promise<void> {
    if (this.#backoffMs > 0) await delay(this.#backoffMs, undefined, { ref: false });
    const channel = await connection.createConfirmChannel();
    let isReplaced = false;
    const reopen = (): void => void this.#openChannel(connection, restart).catch((error) => restart(messageOf(error)));
    const renew = (): void => {
      [isReplaced, this.#channel] = [true, undefined];
      channel.close().catch(() => {});
      reopen();
    };
    channel.on("error", (closing: Closing) => {
      isReplaced = this.#investigate(closing);
      if (isReplaced) reopen();
      else restart(closing.message);
    });
    channel.on("close", () => {
      if (this.#channel === channel) this.#channel = undefined;
      if (!isReplaced) restart();
    });
    channel.on("return", (returned: Returned) => {
      // A queue that was deleted is declared again, and then gets everything unconfirmed.
      this.#markReturned(returned);
      if (this.#options.queue !== undefined) restart("the queue is gone");
    });
    channel.on("drain", () => {
      this.#isFull = false;
      this.#sendUnsent();
    });
    [this.#channel, this.#isFull, this.#unsent] = [channel, false, [...this.#unconfirmed]];
    this.#alone = undefined;
    this.#renewal = { openedAt: performance.now(), renew, isDue: false };
    this.#sendUnsent();
  }

  /** Narrows down which message made the broker close, and refuses it once that is sure. False for a plain outage. */
  #investigate(closing: Closing): boolean {
    const blame = blameFor(closing);
    if (blame === "outage" || !this.#channel) return false;
    this.#channel = undefined;
    this.#backoffMs = Math.min(Math.max(2 * this.#backoffMs, SHORTEST_BACKOFF_MS), LONGEST_BACKOFF_MS);
    const fields = { address: this.address, reason: closing.message };
    const sent = [...this.#unconfirmed].slice(0, this.#sentCount);
    if (blame === "destination") {
      if (this.#barredBy === undefined)
        this.#log.warn(fields, "RabbitMQ takes no message here; they wait until this user may write to the exchange");
      this.#barredBy = sent.length > 0 ? closing.message : undefined;
      return true;
    }
    if (!this.#alone) this.#log.warn(fields, "RabbitMQ closed the channel; sending again what is unconfirmed");
    for (const publication of sent) {
      if (blame === "unclear" && ++publication.closings < UNCLEAR_CLOSINGS) continue;
      if (sent.length === 1 && (blame === "message" || publication.isSuspect)) this.#refuse(publication, closing);
      else Object.assign(publication, { isSuspect: true, closings: 0 });
    }
    return true;
  }

  #refuse(culprit: Publication, closing: Closing): void {
    const refusal = this.#verdicts.learn(culprit.route, closing);
    this.#settle(culprit, refusal);
    for (const publication of this.#unconfirmed) Object.assign(publication, { isSuspect: false, closings: 0 });
    this.#barredBy = undefined;
    // An unknown cause may meet every message, and must not empty the source into the store at full speed.
    if (blameFor(closing) === "message") this.#backoffMs = SHORTEST_BACKOFF_MS;
  }

  get #sentCount(): number {
    return this.#unconfirmed.size - this.#unsent.length;
  }

  #sendUnsent(): void {
    if (this.#renewal?.isDue) {
      // Once all is answered, so that nothing is sent twice.
      if (this.#channel && this.#sentCount === 0) this.#renewal.renew();
      return;
    }
    while (this.#channel && !this.#isFull && !this.#alone && this.#unsent.length > 0) {
      const next = this.#unsent[0] as Publication;
      const verdict = this.#verdicts.find(next.route, next.message.body.length);
      if (verdict && performance.now() < verdict.until) {
        this.#settle(this.#unsent.shift() as Publication, verdict.refusal);
        continue;
      }
      if (verdict || next.isSuspect || this.#barredBy !== undefined) {
        if (this.#sentCount > 0) return;
        this.#alone = next;
      }
      this.#send(this.#channel, this.#unsent.shift() as Publication);
    }
  }

  #send(channel: ConfirmChannel, publication: Publication): void {
    const { body, properties } = publication.message;
    const { queue, maxMessageBytes } = this.#options;
    const onConfirm = (error: Error | null): void => {
      if (error && error.message !== "message nacked") return;
      this.#backoffMs = 0;
      this.#barredBy = undefined;
      if (publication === this.#alone) this.#verdicts.lift(publication.route, body.length);
      if (error) this.#turnDown(publication);
      else if (!publication.wasReturned) this.#settle(publication);
      else if (queue === undefined) {
        this.#settle(
          publication,
          new PublishRefused(`no queue is bound for the routing key "${publication.route}"`, true),
        );
      }
      this.#sendUnsent();
    };
    try {
      if (body.length > maxMessageBytes)
        throw new Error(`its ${body.length} bytes are over the broker's limit of ${maxMessageBytes}`);
      if (properties.expiration !== undefined && !/^\d{1,11}$/.test(properties.expiration))
        throw new Error("its expiration is not a number of milliseconds");
      publication.wasReturned = false;
      this.#isFull = !publish(channel, this.#options.exchange ?? "", publication.route, publication.message, onConfirm);
    } catch (error) {
      if (error instanceof Error && error.name === "IllegalOperationError") this.#channel = undefined;
      else this.#settle(publication, new PublishRefused(`it cannot be sent over AMQP: ${messageOf(error)}`, false));
    }
  }

  #turnDown(publication: Publication): void {
    const renewal = this.#renewal;
    if (renewal && performance.now() - renewal.openedAt > SHORTEST_CHANNEL_LIFE_MS) renewal.isDue = true;
    this.#settle(publication, new PublishRefused("the broker turned it down; the queue may be full", true));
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

  #settle(publication: Publication, error?: Error): void {
    this.#unconfirmed.delete(publication);
    if (publication === this.#alone) this.#alone = undefined;
    // With nothing left to try, only a new message could show that the bar has been lifted.
    if (this.#unconfirmed.size === 0) this.#barredBy = undefined;
    if (error) publication.reject(error);
    else publication.resolve();
  }
}
