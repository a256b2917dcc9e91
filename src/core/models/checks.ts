import { messageOf } from "../../base/fault.ts";
import { Decimal } from "../json/decimal.ts";
import { getOwn } from "../json/value.ts";
import type { CheckAtPath, FieldCheck } from "../registry/model.ts";
import { BuildFailure } from "./build-failure.ts";
import type { Origins } from "./origins.ts";

/** Checks the revived `value`, and throws a BuildFailure. `data` is the user's second argument. */
type MemberCheck = (value: unknown, data: unknown, origins: Origins) => void;

/** Calls `check` for each value at `keys`, where `*` is every element. Absent and null values are skipped. */
export function compileCheck({ check, keys }: CheckAtPath): MemberCheck {
  const atValue: MemberCheck = (value, data, origins) => {
    if (typeof value === "object" && !(value instanceof Decimal)) origins.mayDiffer = true;
    judge(check, value, data);
  };
  return keys.reduceRight(under, atValue);
}

function under(inner: MemberCheck, key: string): MemberCheck {
  const atMember = (parent: object, name: string, data: unknown, origins: Origins): void => {
    try {
      const member = getOwn(parent as Record<string, unknown>, name);
      if (member !== undefined && member !== null) inner(member, data, origins);
    } catch (thrown) {
      throw BuildFailure.under(name, thrown);
    }
  };
  return (parent, data, origins) => {
    if (typeof parent !== "object" || parent === null) return;
    if (key !== "*") atMember(parent, key, data, origins);
    else for (const name of Object.keys(parent)) atMember(parent, name, data, origins);
  };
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
