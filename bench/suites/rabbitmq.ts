import { randomUUID } from "node:crypto";
import { order, TYPE } from "../orders.ts";
import { CPU } from "../processes.ts";
import { type Load, peer, upcaster, withRabbit } from "../rabbit.ts";
import { RATE, race, type Suite } from "../rounds.ts";

const DEEPER = "Upcaster, prefetch 2000";

function againstPeers(queueType: Load["queueType"]): Suite {
  return ({ rounds, size }) =>
    withRabbit(async (rabbit) => {
      const load = { count: 60_000 * size, queueType };
      const { ratio } = await race(
        {
          "Byte relay": () => rabbit.throughput(peer("relay"), load),
          "Hand-written Ajv worker": () => rabbit.throughput(peer("ajv"), load),
          rascal: () => rabbit.throughput(peer("rascal"), { count: load.count / 2, queueType }),
          Upcaster: () => rabbit.throughput(upcaster(), load),
          ...(queueType === "classic" && { [DEEPER]: () => rabbit.throughput(upcaster({}, 2000), load) }),
        },
        rounds,
      );
      ratio(RATE, "Upcaster", "Byte relay");
      ratio(RATE, "Upcaster", "rascal");
      ratio(CPU, "Upcaster", "rascal");
      if (queueType === "classic") ratio(RATE, DEEPER, "Upcaster");
    });
}

export const classic = againstPeers("classic");
export const quorum = againstPeers("quorum");

export const relay: Suite = ({ rounds, size }) =>
  withRabbit(async (rabbit) => {
    const load = { count: 60_000 * size };
    const { ratio } = await race(
      {
        "Byte relay": () => rabbit.throughput(peer("relay"), load),
        Upcaster: () => rabbit.throughput(upcaster(), load),
      },
      rounds,
    );
    ratio(RATE, "Upcaster", "Byte relay");
    ratio(CPU, "Upcaster", "Byte relay");
  });

export const failing: Suite = ({ rounds, size }) =>
  withRabbit(async (rabbit) => {
    const count = 60_000 * size;
    const bad: Load = {
      count,
      outputs: count * 0.9,
      messageOf: (number) => ({ body: order(number, { isBad: number % 10 === 0 }), type: TYPE }),
    };
    const { ratio } = await race(
      {
        Clean: () => rabbit.throughput(upcaster(), { count }),
        "10% bad, SQLite": () => rabbit.throughput(upcaster(), bad),
        "10% bad, Redis": () =>
          rabbit.throughput(upcaster({ name: randomUUID(), store: { url: rabbit.redisUrl } }), bad),
      },
      rounds,
    );
    ratio(RATE, "10% bad, SQLite", "Clean");
    ratio(RATE, "10% bad, Redis", "Clean");
  });

export const original: Suite = ({ rounds, size }) =>
  withRabbit(async (rabbit) => {
    const count = 60_000 * size;
    const enveloped: Load = {
      count,
      messageOf: (number) => ({
        body: Buffer.from(`{"pattern":"${TYPE}@1","data":${order(number)},"id":"${number}"}`),
        headers: {},
      }),
    };
    const keeping = upcaster({}, undefined, "original");
    const { ratio } = await race(
      {
        plain: () => rabbit.throughput(upcaster(), { count }),
        original: () => rabbit.throughput(keeping, { count }),
        "NestJS, plain": () => rabbit.throughput(upcaster(), enveloped),
        "NestJS, original": () => rabbit.throughput(keeping, enveloped),
      },
      rounds,
    );
    ratio(RATE, "original", "plain");
    ratio(RATE, "NestJS, original", "NestJS, plain");
  });
