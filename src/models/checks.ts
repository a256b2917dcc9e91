import { messageOf } from "../fault.ts";
import { getOwn } from "../json/value.ts";
import { BuildFailure } from "./build-failure.ts";
import type { FieldCheck } from "./model.ts";

/** Calls `check` for each value at `keys`, where `*` is every element. Absent and null values are skipped. */
export function runCheck(check: FieldCheck, keys: readonly string[], data: unknown, value = data, depth = 0): void {
  if (value === undefined || value === null) return;
  const key = keys[depth];
  if (key === undefined) {
    judge(check, value, data);
  } else if (typeof value === "object") {
    if (key !== "*") checkMember(check, keys, data, value, key, depth);
    else for (const member of Object.keys(value)) checkMember(check, keys, data, value, member, depth);
  }
}

function checkMember(
  check: FieldCheck,
  keys: readonly string[],
  data: unknown,
  parent: object,
  key: string,
  depth: number,
): void {
  try {
    runCheck(check, keys, data, getOwn(parent as Record<string, unknown>, key) ?? null, depth + 1);
  } catch (thrown) {
    throw BuildFailure.under(key, thrown);
  }
}

function judge(check: FieldCheck, value: unknown, data: unknown): void {
  let verdict: unknown;
  try {
    verdict = check(value, data);
  } catch (thrown) {
    verdict = messageOf(thrown);
  }
  if (verdict === false) throw new BuildFailure("its check returned false");
  if (typeof verdict === "string") throw new BuildFailure(verdict);
  refusePromise(verdict, "a check");
}

export function refusePromise(result: unknown, what: string): void {
  if (!(result instanceof Promise)) return;
  result.catch(() => {});
  throw new BuildFailure(`${what} must be synchronous; do asynchronous work in a handler`);
}
