import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { startOwnRedis } from "../../test/support/servers.ts";
import { order, TYPE } from "../orders.ts";
import { measure, type Running, startPeer, startUpcaster } from "../processes.ts";
import { type Figures, RATE, race, type Suite } from "../rounds.ts";

export const bullmq: Suite = async ({ rounds, size }) => {
  const { url, stop } = await startOwnRedis(["--save", ""] as never[]);
  const connection = new Redis(url);
  const run = async (startWorker: () => Running, count: number): Promise<Figures> => {
    await connection.flushall();
    const source = new Queue("raw", { connection });
    for (let from = 0; from < count; from += 1000) {
      await source.addBulk(
        Array.from({ length: 1000 }, (_, at) => ({ name: `${TYPE}@1`, data: JSON.parse(`${order(from + at)}`) })),
      );
    }
    return measure(startWorker(), count, () => connection.llen("bull:typed:wait"));
  };
  const startOurs = (): Running =>
    startUpcaster({
      source: { transport: "bullmq", url, queue: "raw" },
      destinations: [{ transport: "bullmq", url, queue: "typed" }],
    });
  const count = 40_000 * size;
  try {
    const { ratio } = await race(
      {
        "Tuned relay": () => run(() => startPeer("bullmq-worker.ts", "relay", url, "raw", "typed"), count),
        "Default worker": () => run(() => startPeer("bullmq-worker.ts", "plain", url, "raw", "typed"), count / 2),
        Upcaster: () => run(startOurs, count),
      },
      rounds,
    );
    ratio(RATE, "Upcaster", "Tuned relay");
    ratio(RATE, "Upcaster", "Default worker");
  } finally {
    connection.disconnect();
    await stop();
  }
};
