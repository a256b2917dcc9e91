import { loadRegistry, type Message } from "../../var/modules/index.js";
import { tagged, workerCore } from "../core.ts";
import { manyTypes } from "../many-types.ts";
import { order, SHOP } from "../orders.ts";
import { type Contestants, callsPerSecond, RATE, race, type Suite, timed } from "../rounds.ts";

const LINE_BYTES = 28;

function costPerByte(message: Message, work: (message: Message) => unknown): number {
  return 1e9 / callsPerSecond([message], work) / message.body.length;
}

export const scale: Suite = async ({ rounds }) => {
  const upcaster = await workerCore(await loadRegistry(SHOP));
  const bySize: Contestants = {};
  for (const kilobytes of [1, 10, 100, 1000]) {
    const message = tagged(order(1, { lines: Math.round((kilobytes * 1000 - 200) / LINE_BYTES) }));
    callsPerSecond([message], upcaster);
    bySize[`${kilobytes} kB`] = () => ({
      "ns a byte": costPerByte(message, upcaster),
      "Parse and stringify alone": costPerByte(message, ({ body }) =>
        Buffer.from(JSON.stringify(JSON.parse(`${body}`))),
      ),
    });
  }
  (await race(bySize, rounds)).ratio("ns a byte", "1000 kB", "1 kB");

  const [few, many] = [
    await workerCore(await loadRegistry(manyTypes(10))),
    await workerCore(await loadRegistry(manyTypes(2000))),
  ];
  const across = (types: number): Message[] =>
    Array.from({ length: 2000 }, (_, number) => tagged(order(number), "1", `T${number % types}`));
  const everyType = across(2000);
  for (let pass = 0; pass < 200; pass++) everyType.forEach(many);
  const { ratio } = await race(
    timed({
      "10 types": [across(10), few],
      "2,000 types, 10 in use": [across(10), many],
      "2,000 types, all in turn": [everyType, many],
    }),
    rounds,
  );
  ratio(RATE, "2,000 types, 10 in use", "10 types");
  ratio(RATE, "2,000 types, all in turn", "10 types");
};
