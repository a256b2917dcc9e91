import { withoutIndexes } from "../../core/json/pointer.ts";
import { type CheckFinding, SEVERITIES } from "./findings.ts";

/** Findings that one decision settles. The first stands for the rest. */
export interface Cause {
  findings: [CheckFinding, ...CheckFinding[]];
  /** `fault`: the same fault in several types or files. `place`: several faults of one type or file, with one remedy. */
  shares: "fault" | "place";
}

/** Fewer faults of one place are each worth showing in full. */
const FEWEST_IN_A_PLACE = 4;

/** Errors first, and then whatever accounts for the most findings. */
export function groupByCause(findings: readonly CheckFinding[]): Cause[] {
  const faults = grouped(findings, faultKey);
  const singles = faults.filter((group) => group.length === 1).flat();
  const places = grouped(singles, placeKey).filter((group) => group.length >= FEWEST_IN_A_PLACE);
  const placed = new Set(places.flat());
  const rank = ({ findings: [{ severity }] }: Cause): number => SEVERITIES.indexOf(severity);
  return [
    ...faults.filter(([first]) => !placed.has(first)).map((group): Cause => ({ findings: group, shares: "fault" })),
    ...places.map((group): Cause => ({ findings: group, shares: "place" })),
  ].sort((a, b) => rank(a) - rank(b) || b.findings.length - a.findings.length);
}

/** A finding with no key stands alone. */
function grouped(
  findings: readonly CheckFinding[],
  keyOf: (finding: CheckFinding) => unknown[] | undefined,
): Cause["findings"][] {
  const groups = new Map<unknown, Cause["findings"]>();
  for (const finding of findings) {
    const parts = keyOf(finding);
    const key = parts ? JSON.stringify([finding.severity, finding.kind, ...parts]) : finding;
    const group = groups.get(key);
    if (group) group.push(finding);
    else groups.set(key, [finding]);
  }
  return [...groups.values()];
}

function faultKey({ kind, message, version, error }: CheckFinding): unknown[] | undefined {
  // Each of these has a count of its own.
  if (kind === "traffic") return undefined;
  if (error?.expected === undefined) return [error?.code, withoutPlace(message)];
  const isStaleVersion = error.found === version || error.found === `"${version}"`;
  const operation = /, step \d+ \((\w+)\)/.exec(message)?.[1];
  return [error.code, operation, withoutIndexes(error.path), isStaleVersion || withoutPlace(error.expected)];
}

function placeKey({ kind, type, file, error, remedy }: CheckFinding): unknown[] | undefined {
  const isListable = error?.code === "MIGRATED_INVALID" || ["not-generated", "left-behind"].includes(kind);
  return isListable ? [type, file, remedy] : undefined;
}

/** Leaves out the files, versions and step numbers, in which the same fault differs from type to type. */
function withoutPlace(text: string): string {
  return text.replace(/\S+\/v\d[^\s/]*\.(?:schema|migration)\.\w+|\S+@\d\S*|\b(?:version|step) \d\S*/g, "");
}
