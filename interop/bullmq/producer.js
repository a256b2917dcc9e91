// Adds jobs and a flow in their old shape, and prints how they end. The first argument is BullMQ's package.
const [library, url, queueName] = process.argv.slice(2);
const { FlowProducer, Queue, QueueEvents } = await import(library);
const { hostname: host, port } = new URL(url);
const options = { connection: { host, port: Number(port) } };
const [queue, events] = [new Queue(queueName, options), new QueueEvents(queueName, options)];
const flows = new FlowProducer(options);
const order = (id) => ({ id, state: 1, placedAt: 1709979330123 });
await events.waitUntilReady();

const backoff = { type: "fixed", delay: 10 };
const children = [3, 4].map((id) => ({ name: "order.placed", queueName, data: order(id), opts: { attempts: id } }));
const jobs = [
  await queue.add("order.placed", order(3), { attempts: 3, backoff, jobId: "third-try", priority: 2 }),
  await queue.add("order.placed", order(9), { attempts: 2, backoff, jobId: "never" }),
  await queue.add("refund", { id: 7, amount: 0.1 }),
  await queue.add("note", "größer", { delay: 20 }),
  (await flows.add({ name: "invoice", queueName, children })).job,
];
for (const job of jobs) {
  await job.waitUntilFinished(events).then(
    (result) => console.log(job.name, "returned", JSON.stringify(result)),
    (error) => console.log(job.name, "failed:", error.message),
  );
}
await Promise.all([queue, events, flows].map((each) => each.close()));
