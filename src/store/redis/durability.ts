import type { Redis } from "ioredis";
import type { Log } from "../../log.ts";

const WAY_OUT = "or set store.acceptDataLoss to true";

export async function durabilityProblems(redis: Redis, log: Log): Promise<string[]> {
  const info = await redis.info();
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
  // Hosted services often forbid CONFIG.
  const setting = (name: string): Promise<string | undefined> =>
    redis.config("GET", name).then(
      (reply) => Object.values(reply as object).at(-1),
      () => undefined,
    );
  const problems: string[] = [];

  const policy = field("maxmemory_policy") ?? "noeviction";
  if (policy !== "noeviction" && field("maxmemory") !== "0") {
    problems.push(`this Redis evicts keys (${policy}); set its maxmemory-policy to noeviction, ${WAY_OUT}`);
  }
  if (field("aof_enabled") === "0") {
    if ((await setting("save")) === "") {
      problems.push(`this Redis keeps nothing on disk; set its appendonly to yes, ${WAY_OUT}`);
    } else {
      log.warn(
        {},
        "if the store's Redis crashes, failures since its last snapshot are lost; set its appendonly to yes",
      );
    }
  }
  return problems;
}
