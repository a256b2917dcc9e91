import { isDeepStrictEqual } from "node:util";
import { isInLine } from "./facts.ts";
import type { Ledger } from "./ledger.ts";
import type { Complaint } from "./rule.ts";

const MOST_VALUES = 20;

interface Group {
  code: string;
  path: string;
  counts: Record<string, number>;
  values: readonly { value: string; count: number }[];
}

function tally(entries: readonly (readonly [string, number])[]): Record<string, number> {
  const sums: Record<string, number> = {};
  for (const [key, count] of entries) if (count > 0) sums[key] = (sums[key] ?? 0) + count;
  return sums;
}

/** Where marks may hide a path or a value, only codes and bad amounts are compared. */
export function groupReport({ rows, mayMask }: Ledger, groups: readonly Group[]): Complaint {
  const causeOf = ({ code, path }: Pick<Group, "code" | "path">): string => (mayMask ? code : `${code} ${path}`);
  const hasAllValues = groups.every(({ values }) => values.length < MOST_VALUES);
  const isCompared = (value: string): boolean => hasAllValues && (!mayMask || value.startsWith('"bad-'));
  const shown = tally(
    groups.flatMap((group) => [
      ...Object.entries(group.counts).map(([state, count]) => [`${causeOf(group)}: ${state}`, count] as const),
      ...group.values
        .filter(({ value }) => isCompared(value))
        .map(({ value, count }) => [`${causeOf(group)} = ${value}`, count] as const),
    ]),
  );
  const stored = tally(
    [...rows.values()].flatMap((row) => [
      [`${causeOf(row)}: ${row.state}`, 1] as const,
      [
        `${causeOf(row)} = ${row.found}`,
        Number(isInLine(row) && row.found !== undefined && isCompared(row.found)),
      ] as const,
    ]),
  );
  return !isDeepStrictEqual(shown, stored) && `the groups are ${JSON.stringify(shown)}, not ${JSON.stringify(stored)}`;
}
