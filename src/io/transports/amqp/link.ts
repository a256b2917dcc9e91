import type { Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import type { Channel, ChannelModel } from "amqplib";
import { messageOf } from "../../../base/fault.ts";
import { redactUrl } from "../../../base/log.ts";
import { SetupError } from "../../../base/problems.ts";
import { tlsOptions } from "../../tls.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { TransportContext } from "../transport.ts";
import { addressOf } from "./address.ts";
import { connect } from "./internals/handshake.ts";
import type { ConnectionOptions } from "./transport.ts";

const REFUSED = /ACCESS.REFUSED|NOT.ALLOWED|certificate|PRECONDITION|(?:unknown|invalid) exchange type/;
/** Refusals that end by themselves: a limit on connections, channels or queues, and another client's exclusive consumer. */
const PASSING = /limit .*(?:is|has been) reached|reached the maximum|in exclusive use/;
const LONGEST_RECONNECT_MS = 2000;

/** Drops the connection that it was given with. The first reason given is the one logged. */
export type Restart = (reason?: string) => void;

interface Dial {
  /** The URL without its credentials. */
  node: string;
  dial(): Promise<ChannelModel>;
}

/** A way to connect to each configured node. */
export function dialsOf({ url: urls, tls }: ConnectionOptions, baseDir: string, timeout = 10_000): Dial[] {
  const socketOptions = { noDelay: true, timeout, ...tlsOptions(tls ?? {}, baseDir) };
  return [urls].flat().map((text) => {
    const url = new URL(text);
    if (!url.searchParams.has("heartbeat")) url.searchParams.set("heartbeat", "15");
    return { node: redactUrl(text), dial: () => connect(url.href, socketOptions) };
  });
}

/** Keeps one connection up. Whatever goes wrong on it, the cure is a new connection and `setUp` again. */
export class AmqpLink {
  readonly address: string;
  /** Why there is no connection. Undefined while there is one. */
  trouble: string | undefined = "not connected yet";
  readonly #options: ConnectionOptions;
  readonly #context: TransportContext;
  readonly #closed = new AbortController();
  #connection: ChannelModel | undefined;

  constructor(options: ConnectionOptions, target: string, context: TransportContext) {
    this.address = addressOf([options.url].flat()[0] as string, target);
    this.#options = options;
    this.#context = context;
  }

  get isUp(): boolean {
    return this.trouble === undefined;
  }

  /** Resolves when `setUp` first succeeds. A SetupError from it ends the first attempt to connect. */
  open(setUp: (connection: ChannelModel, restart: Restart) => Promise<void>): Promise<void> {
    const { address } = this;
    const { log, baseDir } = this.#context;
    const { signal } = this.#closed;
    const dials = dialsOf(this.#options, baseDir);
    const keepUp = async (onUp: () => void): Promise<void> => {
      let wasEverUp = false;
      const logged = new Set<string>();
      for (let failures = 0, at = 0; !signal.aborted; failures++, at = (at + 1) % dials.length) {
        const { node, dial } = dials[at] as Dial;
        let reason: string | undefined;
        let refusal: SetupError | undefined;
        try {
          const connection = await dial();
          this.#connection = connection;
          const lost = new Promise<Error | undefined>((resolve) => connection.on("close", resolve));
          connection.on("error", (error) => {
            reason ??= messageOf(error);
          });
          if (!signal.aborted) {
            await setUp(connection, (why) => {
              reason ??= why;
              setImmediate(() => void hangUp(connection));
            });
            if (wasEverUp || failures > 0) log.info({ address, node }, wasEverUp ? "reconnected" : "connected");
            [this.trouble, wasEverUp, failures] = [undefined, true, 0];
            logged.clear();
            onUp();
            const error = await lost;
            reason ??= error?.message;
          }
        } catch (error) {
          reason ??= messageOf(error);
          if (error instanceof SetupError) refusal = error;
        }
        reason ??= "the connection or its channel was closed";
        this.trouble = reason;
        const event = this.#connection ? "the connection to RabbitMQ has ended" : "cannot connect to RabbitMQ";
        await hangUp(this.#connection);
        this.#connection = undefined;
        if (REFUSED.test(reason) && !PASSING.test(reason))
          refusal ??= new SetupError([{ file: address, message: reason }]);
        if (refusal && !wasEverUp) throw refusal;
        if (!logged.has(reason) && !signal.aborted) log.warn({ address, node, reason }, `${event}; trying again`);
        logged.add(reason);
        const rounds = Math.floor(failures / dials.length);
        await delay(Math.min(100 * 2 ** rounds, LONGEST_RECONNECT_MS), undefined, { signal }).catch(() => {});
      }
    };
    return new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(new Error(`${address} was closed`)));
      keepUp(resolve).catch(reject);
    });
  }

  /** Asked on a channel of its own, which a missing queue closes. */
  async depth(queue: string | undefined): Promise<number | undefined> {
    const connection = this.#connection;
    if (!this.isUp || !connection || queue === undefined) return undefined;
    return (await orUndefinedAfterTimeout(() => onOwnChannel(connection, (channel) => channel.checkQueue(queue))))
      ?.messageCount;
  }

  /** The channel closes first, since closing the connection would overtake its last acknowledgements. */
  async close(channel?: Channel): Promise<void> {
    this.#closed.abort();
    await orUndefinedAfterTimeout(async () => channel?.close());
    await hangUp(this.#connection);
  }
}

/** Runs `declare` only when `check` finds nothing, so what exists is used as it is. True when it existed. */
async function ensure(
  connection: ChannelModel,
  check: (channel: Channel) => Promise<unknown>,
  declare: (channel: Channel) => Promise<unknown>,
): Promise<boolean> {
  try {
    await onOwnChannel(connection, check);
    return true;
  } catch (error) {
    if ((error as { code?: number }).code !== 404) throw error;
    await onOwnChannel(connection, declare);
    return false;
  }
}

export async function onOwnChannel<T>(connection: ChannelModel, action: (channel: Channel) => Promise<T>): Promise<T> {
  const channel = (await connection.createChannel()).on("error", () => {});
  const result = await action(channel);
  await channel.close();
  return result;
}

export function ensureQueue(
  connection: ChannelModel,
  queue: string,
  queueType: string,
  more: object = {},
): Promise<boolean> {
  const settings = { durable: true, arguments: { "x-queue-type": queueType, ...more } };
  return ensure(
    connection,
    (channel) => channel.checkQueue(queue),
    (channel) => channel.assertQueue(queue, settings),
  );
}

export function ensureExchange(connection: ChannelModel, exchange: string, type: string): Promise<boolean> {
  return ensure(
    connection,
    (channel) => channel.checkExchange(exchange),
    (channel) => channel.assertExchange(exchange, type, { durable: true }),
  );
}

export async function hangUp(connection: ChannelModel | undefined): Promise<void> {
  await orUndefinedAfterTimeout(async () => connection?.close());
  (connection?.connection as { stream?: Socket } | undefined)?.stream?.destroy(
    new Error("the connection was given up"),
  );
}
