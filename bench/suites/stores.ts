import { setTimeout as delay } from "node:timers/promises";
import { loadConfig } from "../../var/modules/config/config.js";
import { firstFailure } from "../../var/modules/failures/lifecycle.js";
import { recordAudit } from "../../var/modules/fleet/audit.js";
import type { Fault } from "../../var/modules/index.js";
import { createLog } from "../../var/modules/io/logger.js";
import { openRuntime } from "../../var/modules/runtime/runtime.js";
import { tagged } from "../core.ts";
import { order, TYPE } from "../orders.ts";
import { CLI, configOf, start, until } from "../processes.ts";
import { endpoints, type Rabbit, withRabbit } from "../rabbit.ts";
import { type Figures, quantile, race, type Suite } from "../rounds.ts";

const GROUPS = 30;
const VALUES = 10;
const FIRST_ORDER = 700_000;
const AUDITED_SHARE = 0.01;
const LIVE_PER_SECOND = 500;
const PAGES = 100;

/** One stored failure, and what finds it. */
interface Sample {
  id: string;
  number: number;
  at: number;
}

/**
 * Stores orders that pass today, as if their migration had been mended, with the terms that a worker gives them, and an
 * audit log. Returns some failures from all depths.
 */
async function fill(configFile: string, count: number): Promise<Sample[]> {
  const { store, registry, ownership } = await openRuntime(await loadConfig(configFile), await createLog("warn"));
  const { searchKeys, pipeline } = registry.active;
  const samples: Sample[] = [];
  for (let from = 0; from < count; from += 1000) {
    const writes = Array.from({ length: Math.min(1000, count - from) }, (_, at) => {
      const number = from + at;
      const [path, found] = [`/field${at % GROUPS}`, String(2 + (Math.floor(at / GROUPS) % VALUES))];
      const fault: Fault = {
        code: "MIGRATION_FAILED",
        message: `${path} must be one of 0, 1, found ${found}`,
        type: TYPE,
        version: "1",
        path,
        found,
      };
      const plain = tagged(order(FIRST_ORDER + number));
      const ids = { messageId: `message-${number}`, correlationId: `checkout-${number}` };
      const message = { ...plain, properties: { ...plain.properties, ...ids } };
      const indexing = searchKeys.ofStored(message, pipeline.examine(message), undefined);
      const failed = { message, fault, progress: { confirmed: [], handled: false }, indexing };
      const write = firstFailure(failed, ownership.addresses[0] as string, () => ({}));
      if (at % 100 === 0) samples.push({ id: write.failure.id, number, at: write.failure.firstFailedAt });
      return write;
    });
    await store.failures.write(writes);
    // SQLite never yields, and the broker must get its heartbeats.
    await delay(0);
  }
  for (let entry = 0; entry < count * AUDITED_SHARE; entry++)
    await recordAudit(store.state, { by: `user-${entry % 7}`, action: entry === 0 ? "export" : "reveal" });
  await store.close();
  return samples;
}

type Call = (path: string, body?: object) => Promise<Record<string, never>>;

function run(rabbit: Rabbit, store: object, count: number, work: "read" | "replay"): Promise<Figures> {
  return rabbit.withQueues(async (queues) => {
    const config = configOf({ ...endpoints(queues), store, failures: { searchKeys: [{ path: "/orderId" }] } });
    const samples = await fill(config, count);
    const worker = start([CLI, "run", config]);
    const url = await until(() => worker.log().includes("consuming") && /http:[^"]+/.exec(worker.log())?.[0]);
    const call: Call = async (path, body) => {
      const post = { method: "POST", body: JSON.stringify(body), headers: { "content-type": "application/json" } };
      const response = await fetch(`${url}api/${path}`, body && post);
      if (!response.ok) throw new Error(await response.text());
      return response.json() as Promise<Record<string, never>>;
    };
    const figures = await (work === "read"
      ? timeReading(call, samples, count)
      : timeReplay(call, rabbit, queues, count));
    const peak = worker.peakMegabytes();
    await worker.stop();
    return { ...figures, "Peak MB": peak };
  });
}

async function timeReading(call: Call, samples: readonly Sample[], count: number): Promise<Figures> {
  /** `holds` keeps an answer that is quick because it is empty or wrong from counting. */
  const slowest = async (
    pathOf: (sample: Sample) => string,
    holds: (answer: Record<string, never>, sample: Sample) => boolean = () => true,
  ): Promise<number> => {
    let worst = 0;
    for (let page = 0; page < PAGES; page++) {
      const sample = samples[Math.floor((page * samples.length) / PAGES)] as Sample;
      const startedAt = performance.now();
      const answer = await call(pathOf(sample));
      worst = Math.max(worst, performance.now() - startedAt);
      if (!holds(answer, sample)) throw new Error(`A wrong answer to ${pathOf(sample)}`);
    }
    return worst;
  };
  const rowsOf = (answer: Record<string, never>): { id: string }[] => answer.failures ?? [];
  const hasRows = (answer: Record<string, never>): boolean => rowsOf(answer).length > 0;
  const finding = (textOf: (number: number) => string): Promise<number> =>
    slowest(
      ({ number }) => `failures?search=${encodeURIComponent(textOf(number))}`,
      (answer, { id }) => rowsOf(answer)[0]?.id === id,
    );
  const time = (ms: number): string => new Date(ms).toISOString();
  const [{ id: group }] = (await call("groups")) as unknown as [{ id: string }];
  const reading = {
    "Slowest groups, ms": await slowest(() => "groups"),
    "Slowest page, ms": await slowest(({ id }) => `failures?cursor=${id}`),
    "Slowest overview, ms": await slowest(() => "overview"),
    "Slowest audit page, ms": Math.max(
      await slowest(() => "audit-log"),
      await slowest(() => "audit-log?action=export"),
    ),
    "By message id, ms": await finding((number) => `message-${number}`),
    "By correlation id, ms": await finding((number) => `checkout-${number}`),
    "By key, ms": await finding((number) => `orderId=${FIRST_ORDER + number}`),
    "By time, ms": await slowest(({ at }) => `failures?since=${time(at - 500)}&until=${time(at + 500)}`, hasRows),
    "By value, ms": await slowest(() => `failures?group=${group}&value=2`, hasRows),
  };
  const searchStart = performance.now();
  let examined = 0;
  for (let cursor: string | undefined = ""; cursor !== undefined && examined < count / 10; ) {
    const page = await call(`failures?search=nowhere&cursor=${cursor}`);
    [cursor, examined] = [page.cursor, examined + Number(page.examined)];
  }
  const searchRate = (examined * 1000) / (performance.now() - searchStart);

  return { ...reading, "Searched/s": searchRate };
}

async function timeReplay(
  call: Call,
  rabbit: Rabbit,
  queues: { source: string; target: string },
  count: number,
): Promise<Figures> {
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
  return { "Replay, s": seconds, "Live p99, ms": quantile(waits, 0.99) };
}

/** One round whatever `--rounds` says, since each takes minutes. */
const inEachStore =
  (work: "read" | "replay"): Suite =>
  ({ size }) =>
    withRabbit(async (rabbit) => {
      const count = 1_000_000 * size;
      await race(
        {
          SQLite: () => run(rabbit, { path: "state.db" }, count, work),
          Redis: () => run(rabbit, { url: rabbit.redisUrl }, count, work),
        },
        1,
      );
    });

export const stores = inEachStore("read");
export const replay = inEachStore("replay");
