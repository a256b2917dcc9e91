import { setTimeout as delay } from "node:timers/promises";

/** Resolves with the condition's first truthy value. */
export async function waitFor(condition, what = String(condition), patienceMs = 50_000) {
  for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await delay(20)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
