// Usage: bullmq-worker.ts relay|plain URL SOURCE TARGET. Each completes a job only once its copy is added.
import { type Job, Queue, Worker } from "bullmq";

const [kind, url, source = "", target = ""] = process.argv.slice(2);
const connection = { url };
const queue = new Queue(target, { connection });
const waiting: { job: Job; resolve(): void }[] = [];

async function addWaiting(): Promise<void> {
  const batch = waiting.splice(0);
  await queue.addBulk(batch.map(({ job: { name, data } }) => ({ name, data })));
  for (const { resolve } of batch) resolve();
}

function relay(job: Job): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push({ job, resolve }) === 1) setImmediate(addWaiting);
  });
}

if (kind === "relay") new Worker(source, relay, { connection, concurrency: 200, removeOnComplete: { count: 1000 } });
else new Worker(source, async ({ name, data }) => void (await queue.add(name, data)), { connection });
