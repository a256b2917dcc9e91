import { type CheckReport, checkRegistry as check } from "../../../src/tooling/check/check.ts";

export { formatReport } from "../../../src/tooling/check/text-report.ts";

const reports = new WeakMap<object, Promise<CheckReport>>();

/** Checks each registry once, however often it is pushed. */
export const checkRegistry: typeof check = async (registry, options) => {
  if (!reports.has(registry)) reports.set(registry, check(registry, options));
  return reports.get(registry) as Promise<CheckReport>;
};
