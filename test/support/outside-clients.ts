import { connect } from "amqplib";
import { Queue } from "bullmq";
import { Redis } from "ioredis";

export async function withChannel(url, use) {
  const connection = await connect(url);
  try {
    const channel = await connection.createConfirmChannel();
    const result = await use(channel);
    await channel.close();
    return result;
  } finally {
    await connection.close();
  }
}

export async function withBullQueue({ url, queue }, use) {
  const redis = new Redis(url);
  return use(new Queue(queue, { connection: redis }), redis).finally(() => redis.disconnect());
}

/** Publishes `{ id, body, type }` items as an ordinary producer of that broker would. */
export function publishWith(endpoint, items) {
  if (endpoint.transport === "bullmq") {
    const jobs = items.map(({ id, body, type = "job" }) => ({
      name: type,
      data: JSON.parse(body),
      opts: { jobId: id },
    }));
    return withBullQueue(endpoint, (queue) => queue.addBulk(jobs));
  }
  return withChannel(endpoint.url, async (channel) => {
    await channel.assertQueue(endpoint.queue);
    for (const { id, body, type } of items)
      channel.sendToQueue(endpoint.queue, Buffer.from(body), { messageId: id, type });
    await channel.waitForConfirms();
  });
}

/** What waits in a queue that the worker published to, as `{ id, body, type }`. */
export function takeAllWith(endpoint) {
  if (endpoint.transport === "bullmq") {
    return withBullQueue(endpoint, async (queue, redis) => {
      const read = async (job) => ({
        id: JSON.parse(job.opts.upcaster).properties.messageId,
        body: await redis.hget(queue.toKey(job.id), "data"),
        type: job.name,
      });
      return Promise.all((await queue.getWaiting()).map(read));
    });
  }
  return withChannel(endpoint.url, async (channel) => {
    const items = [];
    for (
      let raw = await channel.get(endpoint.queue, { noAck: true });
      raw;
      raw = await channel.get(endpoint.queue, { noAck: true })
    ) {
      items.push({ id: raw.properties.messageId, body: raw.content.toString(), type: raw.properties.type });
    }
    return items;
  });
}
