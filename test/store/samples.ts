import { firstFailure } from "../../src/failures/lifecycle.ts";

export { SILENT_LOG as quietLog } from "../../src/base/log.ts";

export function setback(fault = {}, body = "{}") {
  return {
    message: { body: Buffer.from(body), properties: { messageId: "same" }, headers: {} },
    fault: { code: "INVALID", message: "wrong", type: "shop.Order", version: "1", path: "/status", ...fault },
    progress: { confirmed: [], handled: false },
  };
}

export function newFailure(fault = {}, body = "{}") {
  return firstFailure(setback(fault, body), "source", () => ({ initialDelayMs: 0 }));
}

export async function countIn(store, state) {
  return (await store.failures.groups()).reduce((sum, { counts }) => sum + counts[state], 0);
}
