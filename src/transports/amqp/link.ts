import type { Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { type Channel, type ChannelModel, connect } from "amqplib";
import { messageOf } from "../../fault.ts";
import { redactUrl } from "../../log.ts";
import { SetupError } from "../../problems.ts";
import { tlsOptions } from "../../tls.ts";
import { patiently } from "../patience.ts";
import type { TransportContext } from "../transport.ts";
import type { ConnectionOptions } from "./transport.ts";

const HOPELESS = /ACCESS.REFUSED|NOT.ALLOWED|ConnectionOpenOk|certificate|PRECONDITION/;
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
  isUp = false;
  readonly #options: ConnectionOptions;
  readonly #context: TransportContext;
  readonly #closed = new AbortController();
  #connection: ChannelModel | undefined;

  constructor(options: ConnectionOptions, target: string, context: TransportContext) {
    this.address = `${redactUrl([options.url].flat()[0] as string).replace(/\/$/, "")}/${target}`;
    this.#options = options;
    this.#context = context;
  }

  /** Resolves when `setUp` first succeeds. */
  open(setUp: (connection: ChannelModel, restart: Restart) => Promise<void>): Promise<void> {
    const { address } = this;
    const { log, baseDir } = this.#context;
    const { signal } = this.#closed;
    const dials = dialsOf(this.#options, baseDir);
    const keepUp = async (onUp: () => void): Promise<void> => {
      let wasEverUp = false;
      for (let failures = 0, at = 0; !signal.aborted; failures++, at = (at + 1) % dials.length) {
        const { node, dial } = dials[at] as Dial;
        let reason: string | undefined;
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
            [this.isUp, wasEverUp, failures] = [true, true, 0];
            onUp();
            const error = await lost;
            reason ??= error?.message;
          }
        } catch (error) {
          reason = messageOf(error);
        }
        reason ??= "the connection or its channel was closed";
        this.isUp = false;
        await hangUp(this.#connection);
        this.#connection = undefined;
        if (!wasEverUp && HOPELESS.test(reason)) throw new SetupError([{ file: address, message: reason }]);
        if (failures === 0 && !signal.aborted)
          log.warn({ address, node, reason }, "RabbitMQ is unreachable; trying again");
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
    return (await patiently(() => onOwnChannel(connection, (channel) => channel.checkQueue(queue))))?.messageCount;
  }

  /** The channel closes first, since closing the connection would overtake its last acknowledgements. */
  async close(channel?: Channel): Promise<void> {
    this.#closed.abort();
    await patiently(async () => channel?.close());
    await hangUp(this.#connection);
  }
}

/** Runs `declare` only when `check` finds nothing, so what exists is used as it is. */
export async function ensure(
  connection: ChannelModel,
  check: (channel: Channel) => Promise<unknown>,
  declare: (channel: Channel) => Promise<unknown>,
): Promise<void> {
  await onOwnChannel(connection, check).catch((error: { code?: number }) =>
    error.code === 404 ? onOwnChannel(connection, declare) : Promise.reject(error),
  );
}

export async function onOwnChannel<T>(connection: ChannelModel, action: (channel: Channel) => Promise<T>): Promise<T> {
  const channel = (await connection.createChannel()).on("error", () => {});
  const result = await action(channel);
  await channel.close();
  return result;
}

export function ensureQueue(connection: ChannelModel, queue: string, queueType: string): Promise<void> {
  const settings = { durable: true, arguments: { "x-queue-type": queueType } };
  return ensure(
    connection,
    (channel) => channel.checkQueue(queue),
    (channel) => channel.assertQueue(queue, settings),
  );
}

export async function hangUp(connection: ChannelModel | undefined): Promise<void> {
  await patiently(async () => connection?.close());
  (connection?.connection as { stream?: Socket } | undefined)?.stream?.destroy(
    new Error("the connection was given up"),
  );
}
