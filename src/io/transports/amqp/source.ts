import type { ChannelModel } from "amqplib";
import { ByteBudget } from "../../../base/byte-budget.ts";
import { messageOf } from "../../../base/fault.ts";
import { SetupError } from "../../../base/problems.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { isAddressOf } from "./address.ts";
import { type AmqpDelivery, Consumer, type Reader } from "./consumer.ts";
import { coalesceWrites } from "./internals/coalesced-writes.ts";
import { keepMessagesExact } from "./internals/exact-properties.ts";
import { SocketPauser } from "./internals/socket-pauser.ts";
import { AmqpLink, ensureExchange, ensureQueue, onOwnChannel, type Restart } from "./link.ts";
import { refuseLoop } from "./loop.ts";
import { Pace } from "./pace.ts";
import { factsOf, type QueueFacts, riskOf } from "./queue-facts.ts";
import { QueueReader } from "./queue-reader.ts";
import { mayHaveDeliveryLimit, takesTurns } from "./single-active.ts";
import { SoleReader } from "./sole-reader.ts";
import { StreamOffset } from "./stream-offset.ts";
import { StreamReader } from "./stream-reader.ts";
import type { SourceOptions } from "./transport.ts";

const TIMED_OUT = /delivery acknowledgement .*timed out(?:\. Timeout value used: (\d+))?/;

/** What belongs to one connection. */
interface ActiveReader {
  consumer: Consumer;
  reader: Reader;
  pauser: SocketPauser;
  facts: QueueFacts;
  restart: Restart;
  /**
   * A quorum queue puts what is returned behind what was returned before. That keeps its order only if each consumer
   * takes all that the last one left, so the prefetch must not shrink. Under a delivery limit it does, to lose nothing.
   */
  keepsPrefetch: boolean;
}

export class AmqpSource implements Source {
  readonly address: string;
  readonly #options: SourceOptions;
  readonly #context: TransportContext;
  readonly #link: AmqpLink;
  readonly #pace: Pace;
  #receive: (delivery: Delivery) => void = () => {};
  #budget = new ByteBudget();
  #active: ActiveReader | undefined;
  #offsets: StreamOffset | undefined;
  /** Those of a consumer that the broker cancelled. They come again unless the queue turns out to be gone. */
  #cancelled: AmqpDelivery[] = [];
  #isPaused = false;
  #isSuspended = false;
  #isNarrow = false;
  #isClosed = false;
  #lastChange: Promise<unknown> = Promise.resolve();
  /** The last call of `deferTo`, and the pace's count after it. */
  #deferred: { worker: string | undefined; acks: number } = { worker: undefined, acks: 0 };

  constructor(options: SourceOptions, context: TransportContext) {
    this.#options = options;
    this.#context = context;
    this.#link = new AmqpLink(options, options.queue, context);
    this.#pace = new Pace(options.prefetch, () => void this.#applyWantedState().catch(() => {}));
    this.address = this.#link.address;
  }

  get available(): boolean {
    return this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#link.trouble ?? this.#offsets?.trouble;
  }

  get #isResting(): boolean {
    return this.#isPaused || this.#isSuspended;
  }

  isSameAs(address: string): boolean {
    return isAddressOf(address, [this.#options.url].flat(), this.#options.queue);
  }

  start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    this.#budget = new ByteBudget(limits?.maxBytes, () => this.#active?.pauser.open());
    this.#receive = (delivery) => {
      if (!this.#isClosed) receive(delivery);
    };
    return this.#link.open((connection, restart) => this.#setUp(connection, restart));
  }

  /** The broker's reply may be stuck behind a paused socket or a dead connection, so it is not awaited for long. */
  pause(): Promise<void> {
    this.#isPaused = true;
    return orUndefinedAfterTimeout(() => this.#applyWantedState());
  }

  narrow(isNarrow: boolean): Promise<void> {
    this.#isNarrow = isNarrow;
    return this.#applyWantedState().catch(() => {});
  }

  resume(): Promise<void> {
    this.#isPaused = false;
    return this.#applyWantedState().catch(() => {});
  }

  suspend(isSuspended: boolean): Promise<void> {
    this.#isSuspended = isSuspended;
    return this.#applyWantedState().catch(() => {});
  }

  /** Steps back when the queue is newly another's, and again if its messages still come here. */
  deferTo(worker: string | undefined): Promise<void> {
    return this.#inTurn(async () => {
      const isInTheWay = worker !== this.#deferred.worker || this.#pace.acks > this.#deferred.acks;
      if (worker !== undefined && isInTheWay) await this.#active?.reader.stepBack?.();
      this.#deferred = { worker, acks: this.#pace.acks };
    }).catch(() => {});
  }

  async isDrained(): Promise<boolean> {
    const active = this.#active;
    if (!active || !this.#link.isUp || active.consumer.unsettled.size > 0) return false;
    const isDrained = await this.#inTurn(() => active.reader.isDrained()).catch(() => false);
    return isDrained && !active.consumer.isAbandoned;
  }

  /** A stream's count includes what has been read. */
  async depth(): Promise<number | undefined> {
    const isUnknown = this.#active?.pauser.isShut || this.#active?.facts.type === "stream";
    return isUnknown ? undefined : this.#link.depth(this.#options.queue);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#active?.consumer.abandon();
    this.#active?.pauser.open();
    await Promise.all([this.#link.close(this.#active?.consumer.channel), this.#offsets?.close()]);
  }

  async #setUp(connection: ChannelModel, restart: Restart): Promise<void> {
    coalesceWrites(connection);
    keepMessagesExact(connection);
    const facts = await this.#findQueue(connection);
    const isSole = this.#context.isOrdered && (await takesTurns(connection, this.#options, facts, this.address));
    if (!this.#active)
      await refuseLoop({ connection, queue: this.#options.queue, address: this.address }, this.#context);
    // Only now, or a queue that is refused would draw messages that no one reads.
    await this.#bind(connection);
    const isQuorum = facts.type === "quorum";
    const pauser = new SocketPauser(connection);
    const open = (): Promise<Consumer> => this.#openConsumer(connection, facts, pauser, restart);
    const renew = async (): Promise<Consumer> => {
      try {
        await active.consumer.retire();
        active.consumer = await open();
        return active.consumer;
      } catch (error) {
        restart(messageOf(error));
        throw error;
      }
    };
    const [consumer, receive] = [await open(), this.#receive];
    const reader = isSole
      ? new SoleReader({ consumer, isQuorum, receive, renew, isResting: () => this.#isResting })
      : facts.type === "stream"
        ? this.#streamReader(consumer, restart)
        : new QueueReader(consumer, facts, receive);
    const keepsPrefetch = isSole === true && isQuorum && !mayHaveDeliveryLimit(this.#options);
    const active: ActiveReader = { consumer, reader, pauser, facts, restart, keepsPrefetch };
    this.#active = active;
    await this.#applyWantedState();
  }

  async #openConsumer(
    connection: ChannelModel,
    facts: QueueFacts,
    pauser: SocketPauser,
    restart: Restart,
  ): Promise<Consumer> {
    const channel = await connection.createChannel();
    const consumer = new Consumer({
      channel,
      queue: this.#options.queue,
      budget: this.#budget,
      pauser,
      pace: this.#pace,
      overlaps: facts.type === "classic",
      onCancelled: () => {
        this.#cancelled = consumer.abandon();
        restart("the broker cancelled the consumer; the queue may have been deleted");
      },
    });
    channel.on("error", ({ message }: Error) => {
      const [oldest] = consumer.unsettled;
      const timeout = TIMED_OUT.exec(message);
      if (timeout && oldest) this.#afterTimeout(oldest, Number(timeout[1]) || undefined);
      restart(message);
    });
    channel.on("close", () => {
      const lost = consumer.abandon();
      // An auto-delete queue may have gone with the channel, and then these are the only copies.
      if (!facts.isAutoDelete) revoke(lost);
      if (!consumer.isRetired) restart();
    });
    return consumer;
  }

  /** Declares the queue if it is missing, and warns of what has been lost or could be. */
  async #findQueue(connection: ChannelModel): Promise<QueueFacts> {
    const { address } = this;
    const { log } = this.#context;
    const { queue, queueType } = this.#options;
    const before = this.#active?.facts;
    const hasExisted = await ensureQueue(
      connection,
      queue,
      before?.type === "stream" ? "stream" : queueType,
      this.#options.arguments,
    );
    if (!before && !hasExisted)
      log.warn(
        { address, remedy: "If producers should be sending to it already, check its name." },
        "the source queue did not exist, and has been declared",
      );
    const cancelled = this.#cancelled.splice(0);
    if (before && !hasExisted)
      log.warn({ address }, "the queue was deleted, with whatever waited in it; it has been declared again");
    else if (cancelled[0] && before?.type === "quorum") {
      // This is how RabbitMQ 4.3 ends a consumer that has timed out.
      this.#afterTimeout(cancelled[0]);
      revoke(cancelled);
    }
    const facts = await factsOf(connection, queue);
    const risk = riskOf(queue, facts);
    if (risk && (!before || risk !== riskOf(queue, before))) log.warn({ address }, risk);
    return facts;
  }

  async #bind(connection: ChannelModel): Promise<void> {
    const { queue, bindings } = this.#options;
    for (const { exchange, exchangeType, routingKey, arguments: match } of bindings) {
      if (!(await ensureExchange(connection, exchange, exchangeType)))
        this.#context.log.warn(
          { address: this.address, exchange, exchangeType },
          "a binding's exchange did not exist, and has been declared",
        );
      await onOwnChannel(connection, (channel) => channel.bindQueue(queue, exchange, routingKey, match));
    }
  }

  #afterTimeout(
    { acksBefore, receivedAt }: AmqpDelivery,
    timeoutMs = Math.round(performance.now() - receivedAt),
  ): void {
    const slowsDown = !this.#isResting && !this.#active?.keepsPrefetch;
    if (slowsDown) this.#pace.slowDown(this.#pace.acks - acksBefore, timeoutMs);
    const advice = this.#isResting
      ? "It waited out a pause, and comes again afterwards."
      : `${slowsDown ? "Fewer are taken at a time for now. " : ""}Lower prefetch, raise handlerConcurrency, or raise the broker's consumer_timeout above handlerTimeoutMs.`;
    this.#context.log.warn(
      { address: this.address, timeoutMs, prefetch: this.#pace.prefetch },
      `RabbitMQ took back all unacknowledged messages, since one was held past its consumer timeout. ${advice}`,
    );
  }

  #streamReader(consumer: Consumer, restart: Restart): StreamReader {
    const { address } = this;
    const { log } = this.#context;
    const offsets = this.#openOffsets();
    return new StreamReader({
      consumer,
      offsets,
      receive: this.#receive,
      onMadeAnew: () => {
        consumer.abandon();
        offsets.rewind();
        restart("the stream lacks the message that was read last, so it is new or emptied, and is read from its start");
      },
      onGap: (from, to) =>
        log.error({ address, from, to }, "the stream's retention removed these offsets before they were read"),
    });
  }

  #openOffsets(): StreamOffset {
    const { address } = this;
    const { bookmark, log } = this.#context;
    if (this.#isClosed) throw new Error(`${address} was closed`);
    if (!bookmark)
      throw new SetupError([{ file: address, message: "is a stream, and only a worker can store its place in one" }]);
    this.#offsets ??= new StreamOffset(bookmark, {
      onProgress: () => {
        if (this.#active?.reader instanceof StreamReader) this.#active.reader.handOut();
        this.#applyWantedState().catch(() => {});
      },
      onStandby: (wasOurs) => {
        log.info({ address }, "another worker reads this stream; standing by until it stops or falls silent");
        if (!wasOurs) return;
        revoke(this.#active?.consumer.abandon() ?? []);
        this.#active?.restart("another worker has taken over the stream");
      },
    });
    return this.#offsets;
  }

  #applyWantedState(): Promise<void> {
    return this.#inTurn(async () => {
      const reader = this.#active?.reader;
      const isNarrow = this.#isNarrow && !this.#active?.keepsPrefetch;
      await (this.#isResting ? reader?.pause() : reader?.resume(isNarrow ? 1 : this.#pace.prefetch));
    });
  }

  #inTurn<T>(action: () => Promise<T>): Promise<T> {
    const change = this.#lastChange.then(action);
    this.#lastChange = change.catch(() => {});
    return change;
  }
}

function revoke(deliveries: readonly AmqpDelivery[]): void {
  for (const delivery of deliveries) delivery.isRevoked = true;
}
