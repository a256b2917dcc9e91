import { type Starter, upcaster, withKafka } from "../kafka.ts";
import { CPU, startPeer } from "../processes.ts";
import { RATE, race, type Suite } from "../rounds.ts";

const relay: Starter = ({ broker, source, target }) => startPeer("kafka-relay.ts", broker, source, target);

export const kafka: Suite = ({ rounds, size }) =>
  withKafka(async (broker) => {
    const orders = await broker.fill(200_000 * size);
    const { ratio } = await race(
      {
        "Byte relay": () => broker.throughput(relay, orders),
        Upcaster: () => broker.throughput(upcaster, orders),
      },
      rounds,
    );
    ratio(RATE, "Upcaster", "Byte relay");
    ratio(CPU, "Upcaster", "Byte relay");
  });
