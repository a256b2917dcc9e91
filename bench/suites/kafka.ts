import { type Starter, upcaster, withKafka } from "../kafka.ts";
import { CPU, startPeer } from "../processes.ts";
import { RATE, race, type Suite } from "../rounds.ts";

function peer(kind: string): Starter {
  return ({ broker, source, target }) => startPeer("kafka-worker.ts", kind, broker, source, target);
}

export const kafka: Suite = ({ rounds, size }) =>
  withKafka(async (broker) => {
    const orders = await broker.fill(200_000 * size);
    const { ratio } = await race(
      {
        "Byte relay": () => broker.throughput(peer("relay"), orders),
        "Hand-written Ajv worker": () => broker.throughput(peer("ajv"), orders),
        Upcaster: () => broker.throughput(upcaster, orders),
      },
      rounds,
    );
    ratio(RATE, "Upcaster", "Byte relay");
    ratio(RATE, "Hand-written Ajv worker", "Byte relay");
    ratio(CPU, "Upcaster", "Byte relay");
  });
