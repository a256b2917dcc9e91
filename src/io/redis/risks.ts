import type { Redis } from "ioredis";

/** A way in which a Redis can lose what it was given. */
export interface Risk {
  /** Whether it loses data in ordinary running or at any restart, rather than only in a crash. */
  isGrave: boolean;
  /** Names the setting to change. */
  message: string;
}

export async function risksOf(redis: Redis): Promise<Risk[]> {
  const info = await redis.info();
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
  // Hosted services often forbid CONFIG.
  const setting = (name: string): Promise<string | undefined> =>
    redis.config("GET", name).then(
      (reply) => Object.values(reply as object).at(-1),
      () => undefined,
    );
  if (field("aof_enabled") === undefined && field("maxmemory_policy") === undefined) {
    const remedy = "see that its maxmemory-policy is noeviction and its appendonly is yes, or grant the user +info";
    return [{ isGrave: false, message: `this Redis does not show its settings; ${remedy}` }];
  }
  const risks: Risk[] = [];

  const policy = field("maxmemory_policy") ?? "noeviction";
  if (policy !== "noeviction" && field("maxmemory") !== "0") {
    risks.push({
      isGrave: true,
      message: `this Redis evicts keys (${policy}); set its maxmemory-policy to noeviction`,
    });
  }
  if (field("aof_enabled") === "0") {
    const isGrave = (await setting("save")) === "";
    const what = isGrave ? "keeps nothing on disk" : "loses all since its last snapshot if it crashes";
    risks.push({ isGrave, message: `this Redis ${what}; set its appendonly to yes` });
  }
  return risks;
}
