import type { Redis } from "ioredis";
import type { Log } from "../../../base/log.ts";
import { risksOf } from "../../redis/risks.ts";

/** Lesser risks are logged. */
export async function durabilityProblems(redis: Redis, log: Pick<Log, "warn">): Promise<string[]> {
  const risks = await risksOf(redis);
  for (const { isGrave, message } of risks) if (!isGrave) log.warn({}, `the store may lose failures: ${message}`);
  return risks.filter(({ isGrave }) => isGrave).map(({ message }) => `${message}, or set store.acceptDataLoss to true`);
}
