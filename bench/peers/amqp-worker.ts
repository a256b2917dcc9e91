// Usage: amqp-worker.ts relay|ajv|rascal URL SOURCE TARGET. Each acknowledges only what the broker has confirmed.
import { type ConsumeMessage, connect, type Options } from "amqplib";
import rascal from "rascal";
import { handWritten } from "./hand-written.ts";

const [kind, url = "", source = "", target = ""] = process.argv.slice(2);
const PREFETCH = 1000;

function optionsFor({ properties: { messageId, type, headers } }: ConsumeMessage): Options.Publish {
  const tags = kind === "relay" ? headers : { "x-schema-version": "3", "x-source-version": "1" };
  return { persistent: true, mandatory: true, contentType: "application/json", messageId, type, headers: tags };
}

async function runTuned(): Promise<void> {
  const input = await (await connect(url, { noDelay: true })).createChannel();
  const output = await (await connect(url, { noDelay: true })).createConfirmChannel();
  await input.prefetch(PREFETCH);
  // Confirms may come out of order, and one acknowledgement covers all that are older.
  const confirmed = new Map<number, ConsumeMessage>();
  let nextTag = 1;
  let isDue = false;
  const acknowledge = (): void => {
    let newest: ConsumeMessage | undefined;
    for (; confirmed.has(nextTag); confirmed.delete(nextTag++)) newest = confirmed.get(nextTag);
    if (newest) input.ack(newest, true);
    isDue = false;
  };
  await input.consume(source, (message) => {
    if (!message) return;
    output.sendToQueue(
      target,
      kind === "relay" ? message.content : handWritten(message.content),
      optionsFor(message),
      (error) => {
        if (error) throw error;
        confirmed.set(message.fields.deliveryTag, message);
        if (!isDue) setImmediate(acknowledge);
        isDue = true;
      },
    );
  });
}

async function runRascal(): Promise<void> {
  const existing = { assert: false, check: true };
  const broker = await rascal.BrokerAsPromised.create(
    rascal.withDefaultConfig({
      vhosts: {
        "/": {
          connection: { url, socketOptions: { noDelay: true } },
          queues: { [source]: existing, [target]: existing },
          publications: { out: { queue: target, confirm: true } },
          subscriptions: { in: { queue: source, prefetch: PREFETCH, contentType: "application/octet-stream" } },
        },
      },
    }),
  );
  const fail = (error: Error): never => {
    throw error;
  };
  const subscription = await broker.subscribe("in");
  subscription
    .on("error", fail)
    .on("message", async (message: ConsumeMessage, _content: unknown, acknowledge: () => void) => {
      const publication = await broker.publish("out", handWritten(message.content), { options: optionsFor(message) });
      publication.on("error", fail).on("success", () => acknowledge());
    });
}

await (kind === "rascal" ? runRascal() : runTuned());
