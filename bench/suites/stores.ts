import { dirname } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { loadConfig } from "../../var/modules/config/config.js";
import { firstFailure } from "../../var/modules/failures/lifecycle.js";
import type { Fault } from "../../var/modules/index.js";
import { createLog } from "../../var/modules/io/logger.js";
import { openStore } from "../../var/modules/io/stores/open.js";
import { tagged } from "../core.ts";
import { order, TYPE } from "../orders.ts";
import { CLI, configOf, start, until } from "../processes.ts";
import { endpoints, type Rabbit, withRabbit } from "../rabbit.ts";
import { type Figures, quantile, race, type Suite } from "../rounds.ts";

const GROUPS = 30;
const LIVE_PER_SECOND = 500;
const PAGES = 100;

/** Stores orders that pass today, as if their migration had been mended, and returns some ids from all depths. */
async function fill(configFile: string, count: number): Promise<string[]> {
  const { store: options, name } = await loadConfig(configFile);
  const store = await openStore(options, { baseDir: dirname(configFile), name, log: await createLog("warn") });
  const ids: string[] = [];
  for (let from = 0; from < count; from += 1000) {
    const writes = Array.from({ length: 1000 }, (_, at) => {
      const path = `/field${at % GROUPS}`;
      const fault: Fault = {
        code: "MIGRATION_FAILED",
        message: `${path} must be one of 0, 1, found 2`,
        type: TYPE,
        version: "1",
        path,
        found: "2",
      };
      return firstFailure(
        { message: tagged(order(from + at)), fault, progress: { confirmed: [], handled: false } },
        "bench",
        () => ({}),
      );
    });
    await store.failures.write(writes);
    ids.push(writes[0]?.failure.id as string);
  }
  await store.close();
  return ids;
}

function run(rabbit: Rabbit, store: object, count: number): Promise<Figures> {
  return rabbit.withQueues(async (queues) => {
    const config = configOf({ ...endpoints(queues), store });
    const ids = await fill(config, count);
    const worker = start([CLI, "run", config]);
    const url = await until(() => worker.log().includes("consuming") && /http:[^"]+/.exec(worker.log())?.[0]);
    const call = async (path: string, body?: object): Promise<Record<string, never>> => {
      const post = { method: "POST", body: JSON.stringify(body), headers: { "content-type": "application/json" } };
      const response = await fetch(`${url}api/${path}`, body && post);
      if (!response.ok) throw new Error(await response.text());
      return response.json() as Promise<Record<string, never>>;
    };
    const slowest = async (pathOf: (id: string) => string): Promise<number> => {
      let worst = 0;
      for (let page = 0; page < PAGES; page++) {
        const startedAt = performance.now();
        await call(pathOf(ids[Math.floor((page * ids.length) / PAGES)] as string));
        worst = Math.max(worst, performance.now() - startedAt);
      }
      return worst;
    };
    await call("session");
    const reading = {
      "Slowest groups, ms": await slowest(() => "groups"),
      "Slowest page, ms": await slowest((id) => `failures?cursor=${id}`),
    };
    const searchStart = performance.now();
    let examined = 0;
    for (let cursor: string | undefined = ""; cursor !== undefined && examined < count / 10; ) {
      const page = await call(`failures?search=nowhere&cursor=${cursor}`);
      [cursor, examined] = [page.cursor, examined + Number(page.examined)];
    }
    const searchRate = (examined * 1000) / (performance.now() - searchStart);

    const [sentAt, waits]: [number[], number[]] = [[], []];
    let replayed = 0;
    await rabbit.channel.consume(
      queues.target,
      (message) => {
        const at = sentAt[Number(message?.properties.messageId)];
        if (at !== undefined) waits.push(performance.now() - at);
        else if (message) replayed++;
      },
      { noAck: true },
    );
    const { id } = await call("jobs", { action: "replay", rate: 0 });
    const startedAt = performance.now();
    for (; replayed < count; await delay(10)) {
      while (sentAt.length < ((performance.now() - startedAt) * LIVE_PER_SECOND) / 1000)
        rabbit.send(queues.source, sentAt.push(performance.now()) - 1);
    }
    const seconds = (performance.now() - startedAt) / 1000;
    await until(async () => (await call(`jobs/${id}`)).succeeded === count && waits.length === sentAt.length);
    const replay = { "Replay, s": seconds, "Peak MB": worker.peakMegabytes(), "Live p99, ms": quantile(waits, 0.99) };
    await worker.stop();
    return { ...reading, "Searched/s": searchRate, ...replay };
  });
}

/** One round whatever `--rounds` says, since each takes minutes. */
export const stores: Suite = ({ size }) =>
  withRabbit(async (rabbit) => {
    const count = 1_000_000 * size;
    await race(
      {
        SQLite: () => run(rabbit, { path: "state.db" }, count),
        Redis: () => run(rabbit, { url: rabbit.redisUrl }, count),
      },
      1,
    );
  });
