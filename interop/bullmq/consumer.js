// A BullMQ worker that knows only today's order. The first argument is BullMQ's package.
const [library, url, queue] = process.argv.slice(2);
const { Worker } = await import(library);
const { hostname: host, port } = new URL(url);

const processors = {
  /** Order N works at its Nth attempt. */
  "order.placed"({ id, data, attemptsMade, priority }) {
    if (attemptsMade + 1 < data.id) throw new Error(`attempt ${attemptsMade + 1} of ${id}`);
    console.log(id === "third-try" ? `${id} at priority ${priority}` : "child", JSON.stringify(data));
    return `${data.id} ${data.status}`;
  },
  refund: ({ data }) => data,
  note: ({ data }) => data,
  invoice: async (job) => Object.values(await job.getChildrenValues()).sort(),
};
new Worker(queue, async (job) => processors[job.name](job), { connection: { host, port: Number(port) } });
