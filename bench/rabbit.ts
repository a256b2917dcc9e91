import { randomUUID } from "node:crypto";
import { type ConfirmChannel, connect, type GetMessage } from "amqplib";
import { startOwnRabbitMq, startOwnRedis } from "../test/support/servers.ts";
import { order, TYPE } from "./orders.ts";
import { measure, type Running, runUntilOutput, startPeer, startUpcaster } from "./processes.ts";
import type { Figures } from "./rounds.ts";

export interface Queues {
  url: string;
  source: string;
  target: string;
}

export type Starter = (queues: Queues) => Running | Promise<Running>;

export interface Sent {
  body: Buffer;
  type?: string;
  headers?: object;
}

export interface Load {
  count: number;
  /** How many of them come out. */
  outputs?: number;
  messageOf?(number: number): Sent;
  queueType?: "classic" | "quorum";
}

export function peer(kind: string): Starter {
  return ({ url, source, target }) => startPeer("amqp-worker.ts", kind, url, source, target);
}

export function endpoints({ url, source, target }: Queues, prefetch?: number, output?: string): object {
  return {
    source: { transport: "amqp", url, queue: source, prefetch },
    destinations: [{ transport: "amqp", url, queue: target, output }],
  };
}

export function upcaster(settings: object = {}, prefetch?: number, output?: string): Starter {
  return (queues) => startUpcaster({ ...endpoints(queues, prefetch, output), ...settings });
}

export class Rabbit {
  readonly url: string;
  readonly redisUrl: string;
  readonly channel: ConfirmChannel;

  constructor(url: string, redisUrl: string, channel: ConfirmChannel) {
    this.url = url;
    this.redisUrl = redisUrl;
    this.channel = channel;
  }

  async withQueues<T>(use: (queues: Queues) => Promise<T>, queueType = "classic"): Promise<T> {
    const [source, target] = [randomUUID(), randomUUID()];
    for (const queue of [source, target])
      await this.channel.assertQueue(queue, { arguments: { "x-queue-type": queueType } });
    const result = await use({ url: this.url, source, target });
    for (const queue of [source, target]) await this.channel.deleteQueue(queue);
    return result;
  }

  send(queue: string, number: number, sent: Sent = { body: order(number), type: TYPE }): void {
    const { body, type, headers = { "x-schema-version": "1" } } = sent;
    this.channel.sendToQueue(queue, body, {
      persistent: true,
      contentType: "application/json",
      type,
      messageId: `${number}`,
      headers,
    });
  }

  /** Fills a queue, and then times a worker that empties it into another. */
  throughput(startWorker: Starter, load: Load, time = measure): Promise<Figures> {
    const { count, outputs = count } = load;
    return this.#withLoad(load, async (queues, depth) =>
      time(await startWorker(queues), outputs, depth, count / outputs),
    );
  }

  /** The messages that a worker makes of a load. */
  outputOf(startWorker: Starter, load: Load): Promise<GetMessage[]> {
    return this.#withLoad(load, async (queues, depth) => {
      await runUntilOutput(await startWorker(queues), load.outputs ?? load.count, depth);
      const messages: GetMessage[] = [];
      for (;;) {
        const message = await this.channel.get(queues.target, { noAck: true });
        if (!message) return messages;
        messages.push(message);
      }
    });
  }

  /** `depth` counts the messages in the target. */
  #withLoad<T>(
    { count, messageOf, queueType }: Load,
    use: (queues: Queues, depth: () => Promise<number>) => Promise<T>,
  ): Promise<T> {
    return this.withQueues(async (queues) => {
      for (let number = 0; number < count; number++) {
        this.send(queues.source, number, messageOf?.(number));
        if (number % 2000 === 1999) await this.channel.waitForConfirms();
      }
      await this.channel.waitForConfirms();
      return use(queues, async () => (await this.channel.checkQueue(queues.target)).messageCount);
    }, queueType);
  }
}

export async function withRabbit(use: (rabbit: Rabbit) => Promise<void>): Promise<void> {
  const [server, redis] = await Promise.all([startOwnRabbitMq(), startOwnRedis(["--save", ""] as never[])]);
  try {
    const connection = await connect(server.url, { noDelay: true });
    await use(new Rabbit(server.url, redis.url, await connection.createConfirmChannel())).finally(() =>
      connection.close(),
    );
  } finally {
    await Promise.all([server.stop(), redis.stop()]);
  }
}
