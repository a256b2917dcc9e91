import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { type ConfirmChannel, type ConsumeMessage, connect } from "amqplib";
import { startOwnRabbitMq, startProxy } from "../test/support/servers.ts";
import { type Broker, insist, type Queues, type QueuesPlan } from "./broker.ts";

type Server = Awaited<ReturnType<typeof startOwnRabbitMq>>;

/** RabbitMQ 4's default. */
export const QUORUM = { "x-queue-type": "quorum", "x-delivery-limit": 20 };
const WORKER_CHANNELS = `[P || P <- rabbit_channel:list_local(), [{user, <<"worker">>}] == (catch rabbit_channel:info(P, [user]))]`;

export async function startRabbitBroker(): Promise<Broker> {
  const server = await startOwnRabbitMq();
  // A user of its own tells the worker's channels from the harness's.
  await server.evaluate(`ok = rabbit_auth_backend_internal:add_user(<<"worker">>, <<"worker">>, <<"chaos">>),
    ok = rabbit_auth_backend_internal:set_permissions(<<"worker">>, <<"/">>, <<".*">>, <<".*">>, <<".*">>, <<"chaos">>)`);
  const setWatermark = (share: number): Promise<void> =>
    server.evaluate(`ok = vm_memory_monitor:set_vm_memory_high_watermark(${share.toFixed(6)})`);
  return {
    name: "RabbitMQ",
    openQueues: (plan) => openQueues(server, plan),
    kill: () => server.kill().then(() => server.revive),
    raiseMemoryAlarm: () => setWatermark(0.000001).then(() => () => setWatermark(0.4)),
    // An acknowledgement of nothing makes the broker close a channel with 406, as a consumer timeout does.
    closeChannels: () =>
      insist(() =>
        server.evaluate(`[_ | _] = [rabbit_channel:do(C, {'basic.ack', 1 bsl 50, false}) || C <- ${WORKER_CHANNELS}]`),
      ),
    stop: server.stop,
  };
}

interface ChannelKeeper {
  get(): Promise<ConfirmChannel>;
  close(): Promise<void>;
}

/** A channel that is opened again whenever it is asked for after a close, each time at the next of the URLs. */
export function channelKeeper(...urls: string[]): ChannelKeeper {
  let tries = 0;
  let opening: Promise<ConfirmChannel> | undefined;
  const open = async (): Promise<ConfirmChannel> => {
    const connection = (await connect(urls[tries++ % urls.length] as string, { noDelay: true })).on("error", () => {});
    return (await connection.createConfirmChannel())
      .on("error", () => {})
      .on("close", () => {
        opening = undefined;
        setImmediate(() => connection.close().catch(() => {}));
      });
  };
  return {
    get: () => {
      opening ??= insist(open);
      return opening;
    },
    close: async () => (await opening)?.close().catch(() => {}),
  };
}

export async function collectUntilClosed(
  collector: ChannelKeeper,
  output: string,
  collect: QueuesPlan["collect"],
): Promise<void> {
  const channel = await collector.get();
  const closed = once(channel, "close").catch(() => {});
  await channel.prefetch(2000);
  let newest: ConsumeMessage | undefined;
  const ackAll = (): void => {
    try {
      channel.ack(newest as ConsumeMessage, true);
    } catch {
      // They come again, and count as duplicates.
    }
    newest = undefined;
  };
  await channel.consume(output, (raw) => {
    if (raw === null) return void collector.close();
    collect(raw.properties.messageId, raw.content.toString());
    if (!newest) setImmediate(ackAll);
    newest = raw;
  });
  await closed;
}

async function openQueues(server: Server, { name, isQuorum, isHurried, collect }: QueuesPlan): Promise<Queues> {
  const [input, output] = [`${name}.in`, `${name}.out`];
  const [producer, collector] = [channelKeeper(server.url), channelKeeper(server.url)];
  const proxy = await startProxy(server.url);
  const url = `${proxy.url.replace("//", "//worker:worker@")}${isHurried ? "?heartbeat=2" : ""}`;
  const withProducer = <T>(use: (channel: ConfirmChannel) => Promise<T>): Promise<T> =>
    insist(async () => use(await producer.get()));
  const setPolicy = (policy: string, queue: string, definition: object): Promise<void> =>
    server.evaluate(`ok = rabbit_policy:parse_set(<<"/">>, <<"${policy}">>, <<"^${queue}$">>,
      <<${JSON.stringify(JSON.stringify(definition))}>>, <<"0">>, <<"queues">>, <<"chaos">>)`);
  await withProducer((channel) => channel.assertQueue(input, { arguments: isQuorum ? QUORUM : {} }));
  await withProducer((channel) => channel.assertQueue(output));

  let state: "collecting" | "resting" | "closed" = "collecting";
  const collecting = (async (): Promise<void> => {
    for (; (state as string) !== "closed"; await delay(50)) {
      if (state === "collecting") await collectUntilClosed(collector, output, collect).catch(() => {});
    }
  })();

  return {
    source: { transport: "amqp", url, queue: input, queueType: isQuorum ? "quorum" : "classic" },
    destination: { transport: "amqp", url, queue: output },
    proxies: [proxy],
    send: (letters) =>
      withProducer(async (channel) => {
        await channel.checkQueue(input);
        for (const { id, type, body } of letters)
          channel.sendToQueue(input, Buffer.from(body), { messageId: id, type, persistent: true });
        await channel.waitForConfirms();
      }),
    async isQuiet() {
      const { messageCount, consumerCount } = await withProducer((channel) => channel.checkQueue(input));
      return messageCount === 0 && consumerCount === 1;
    },
    // Only the worker declares these two again.
    deleteDestination: async () => void (await withProducer((channel) => channel.deleteQueue(output))),
    async deleteSource() {
      await withProducer((channel) => channel.deleteQueue(input));
      await withProducer((channel) => channel.checkQueue(input));
      // The worker declares a queue without arguments.
      await setPolicy(input, input, { "delivery-limit": 20 });
    },
    async fillDestination() {
      state = "resting";
      // RabbitMQ applies a policy's limit before its overflow mode, and would drop the confirmed messages that wait.
      // A busy queue reads its policy late, so the limit waits until the queue itself reports the mode.
      await setPolicy("full", output, { overflow: "reject-publish" });
      await insist(() =>
        server.evaluate(`{ok, Queue} = rabbit_amqqueue:lookup(rabbit_misc:r(<<"/">>, queue, <<"${output}">>)),
          [{_, [{<<"overflow">>, _}]}] = rabbit_amqqueue:info(Queue, [effective_policy_definition])`),
      );
      await setPolicy("full", output, { overflow: "reject-publish", "max-length": 10 });
      await collector.close();
      return async () => {
        await server.evaluate(`ok = rabbit_policy:delete(<<"/">>, <<"full">>, <<"chaos">>)`);
        state = "collecting";
      };
    },
    async close() {
      await insist(async () => {
        if ((await (await producer.get()).checkQueue(output)).messageCount > 0)
          throw new Error(`${output} is not empty`);
      });
      state = "closed";
      await collector.close();
      await collecting;
      await producer.close();
      proxy.stop();
    },
  };
}
