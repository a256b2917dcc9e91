import { messageOf } from "../../base/fault.ts";
import { getOwn } from "../json/value.ts";
import type { CheckAtPath, FieldCheck } from "../registry/model.ts";
import { BuildFailure } from "./build-failure.ts";

/** Checks the revived `value`, and throws a BuildFailure. `data` is the user's second argument. */
type MemberCheck = (value: unknown, data: unknown) => void;

/** Calls `check` for each value at `keys`, where `*` is every element. Absent and null values are skipped. */
export function compileCheck({ check, keys }: CheckAtPath): MemberCheck {
  return keys.reduceRight<MemberCheck>(under, (value, data) => judge(check, value, data));
}

function under(inner: MemberCheck, key: string): MemberCheck {
  const atMember = (parent: object, name: string, data: unknown): void => {
    try {
      const member = getOwn(parent as Record<string, unknown>, name);
      if (member !== undefined && member !== null) inner(member, data);
    } catch (thrown) {
      throw BuildFailure.under(name, thrown);
    }
  };
  return (parent, data) => {
    if (typeof parent !== "object" || parent === null) return;
    if (key !== "*") atMember(parent, key, data);
    else for (const name of Object.keys(parent)) atMember(parent, name, data);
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
