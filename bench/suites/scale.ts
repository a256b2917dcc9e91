import { loadRegistry, type Message } from "../../var/modules/index.js";
import { tagged, workerCore } from "../core.ts";
import { manyTypes, orderAmong, withOwnNames } from "../many-types.ts";
import { order, SHOP } from "../orders.ts";
import { type Contestants, callsPerSecond, RATE, race, type Suite, timed } from "../rounds.ts";

const LINE_BYTES = 28;

function parse({ body }: Message): unknown {
  return JSON.parse(body.toString());
}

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
      "JSON.parse alone": costPerByte(message, parse),
    });
  }
  (await race(bySize, rounds)).ratio("ns a byte", "1000 kB", "1 kB");

  await raceTypes(rounds, "The types share their field names.");
  await raceTypes(rounds, "No two types share a field name.", withOwnNames);
};

async function raceTypes(rounds: number, heading: string, rename?: typeof withOwnNames): Promise<void> {
  console.log(`\n${heading}\n`);
  const [few, many] = [
    await workerCore(await loadRegistry(manyTypes(10, rename))),
    await workerCore(await loadRegistry(manyTypes(2000, rename))),
  ];
  const across = (types: number): Message[] =>
    Array.from({ length: 2000 }, (_, number) => {
      const { body, type } = orderAmong(types, number, rename);
      return tagged(body, "1", type);
    });
  const everyType = across(2000);
  for (let pass = 0; pass < 20; pass++) everyType.forEach(many);
  const { ratio } = await race(
    timed({
      "10 types": [across(10), few],
      "2,000 types, 10 in use": [across(10), many],
      "2,000 types, all in turn": [everyType, many],
      "JSON.parse, 10 types": [across(10), parse],
      "JSON.parse, all in turn": [everyType, parse],
    }),
    rounds,
  );
  ratio(RATE, "2,000 types, 10 in use", "10 types");
  ratio(RATE, "2,000 types, all in turn", "10 types");
  ratio(RATE, "JSON.parse, all in turn", "JSON.parse, 10 types");
}
