import { setTimeout as delay } from "node:timers/promises";
import { until } from "../processes.ts";
import { peer, type Starter, upcaster, withRabbit } from "../rabbit.ts";
import { type Figures, quantile, race, type Suite } from "../rounds.ts";

const WARM_UP = 5000;

/** From the producer's publish to the consumer's receipt, at one message each millisecond. */
export const latency: Suite = ({ rounds, size }) =>
  withRabbit(async (rabbit) => {
    const count = WARM_UP + 10_000 * size;
    const run = (startWorker: Starter): Promise<Figures> =>
      rabbit.withQueues(async (queues) => {
        const worker = await startWorker(queues);
        await until(async () => (await rabbit.channel.checkQueue(queues.source)).consumerCount > 0);
        const [sentAt, elapsed]: [number[], number[]] = [[], []];
        await rabbit.channel.consume(
          queues.target,
          (message) =>
            message && elapsed.push(performance.now() - (sentAt[Number(message.properties.messageId)] as number)),
          { noAck: true },
        );
        for (const start = performance.now(); sentAt.length < count; await delay(1)) {
          while (sentAt.length < Math.min(count, performance.now() - start))
            rabbit.send(queues.source, sentAt.push(performance.now()) - 1);
        }
        await until(() => elapsed.length === count);
        await worker.stop();
        const measured = elapsed.slice(WARM_UP);
        return { "p50 ms": quantile(measured, 0.5), "p99 ms": quantile(measured, 0.99) };
      });
    await race({ "Byte relay": () => run(peer("relay")), Upcaster: () => run(upcaster()) }, rounds);
  });
