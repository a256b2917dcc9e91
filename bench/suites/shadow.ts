import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { cpSync } from "node:fs";
import { Redis } from "ioredis";
import { SHOP, TYPE } from "../orders.ts";
import { CLI, CPU, configOf, folderOf, start } from "../processes.ts";
import { endpoints, type Queues, withRabbit } from "../rabbit.ts";
import { type Figures, RATE, race, type Suite } from "../rounds.ts";

/** The candidate renames a field in a new version, so every sampled message has differences to report. */
export const shadow: Suite = ({ rounds, size }) =>
  withRabbit(async (rabbit) => {
    const candidate = folderOf({
      [`${TYPE}/v4.migration.json`]: [{ op: "rename", path: "/note", to: "deliveryNote" }],
      [`${TYPE}/v4.schema.json`]: { $ref: "v3.schema.json" },
    });
    cpSync(SHOP, candidate, { recursive: true, filter: (file) => !file.endsWith("examples") });
    const redis = new Redis(rabbit.redisUrl);
    const commands = async (): Promise<number> =>
      Number(/total_commands_processed:(\d+)/.exec(await redis.info("stats"))?.[1]);
    const count = 60_000 * size;

    const run = async (isShadowing: boolean): Promise<Figures> => {
      let before = 0;
      let command = (..._args: string[]): string => "";
      const startWorker = async (queues: Queues): Promise<ReturnType<typeof start>> => {
        const config = configOf({
          ...endpoints(queues),
          name: randomUUID(),
          store: { url: rabbit.redisUrl },
          releases: "managed",
        });
        command = (...args) =>
          execFileSync(process.execPath, [CLI, ...args, "--config", config], { stdio: "pipe" })
            .toString()
            .trim();
        command("release", "push", SHOP);
        if (isShadowing) command("rollout", "start", command("release", "push", candidate));
        before = await commands();
        return start([CLI, "run", config]);
      };
      const figures = await rabbit.throughput(startWorker, { count });
      const perThousand = (((await commands()) - before) * 1000) / count;
      const { state, report } = JSON.parse(command("rollout", "status", "--json"));
      if (state !== (isShadowing ? "shadow" : "idle")) throw new Error(`The rollout is ${state}`);
      return {
        ...figures,
        "Store commands per 1,000 messages": perThousand,
        Compared: report?.stages[0].upgraded ?? 0,
      };
    };
    const { ratio } = await race({ "Managed, no rollout": () => run(false), Shadowing: () => run(true) }, rounds);
    ratio(RATE, "Shadowing", "Managed, no rollout");
    ratio(CPU, "Shadowing", "Managed, no rollout");
    redis.disconnect();
  });
