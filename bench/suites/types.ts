import { manyTypes, orderAmong, withOwnNames } from "../many-types.ts";
import { upcaster, withRabbit } from "../rabbit.ts";
import { type Figures, RATE, race, type Suite } from "../rounds.ts";

const OWN_NAMES = "2,000 types with no field name in common";

/** A whole worker on RabbitMQ, with all the types of its registry in turn. */
export const types: Suite = ({ rounds, size }) =>
  withRabbit(async (rabbit) => {
    const withTypes = (count: number, rename?: typeof withOwnNames): (() => Promise<Figures>) => {
      const worker = upcaster({ schemas: manyTypes(count, rename) });
      const load = { count: 60_000 * size, messageOf: (number: number) => orderAmong(count, number, rename) };
      return () => rabbit.throughput(worker, load);
    };
    const { ratio } = await race(
      { "10 types": withTypes(10), "2,000 types": withTypes(2000), [OWN_NAMES]: withTypes(2000, withOwnNames) },
      rounds,
    );
    ratio(RATE, "2,000 types", "10 types");
    ratio(RATE, OWN_NAMES, "10 types");
  });
