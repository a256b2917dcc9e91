import { withMetadata } from "../expressions/metadata.ts";
import { currentBudget, unswallowed } from "../json/budget.ts";
import { cloneJson, isJsonObject, type JsonValue } from "../json/value.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { followLeg, routeBetween } from "../registry/route.ts";
import type { Identified } from "./identify.ts";
import { NestedMigrator, type Pins } from "./nested-migrator.ts";
import { checkReachable } from "./unreachable.ts";
import { agreedResult, checkMigrated, type VersionMatch } from "./version-matches.ts";

/**
 * Takes the data to `target` and validates it there. Throws a FaultError.
 * Unless `preserve` is set, the matches' data is used up.
 */
export function migrate(
  identified: Identified,
  matches: readonly VersionMatch[],
  target: TypeVersion,
  preserve: boolean,
  pins?: Pins,
): JsonValue {
  const first = matches[0] as VersionMatch;
  if (matches.length === 1 && first.source === target && !first.holdsTypes) return first.data;
  // Each match and each destination has its turn, so only the one that grows most stays paid for.
  const budget = currentBudget();
  const base = budget.memory - (first.grownBytes ?? 0);
  const inTurn = (match: VersionMatch, copies: boolean): JsonValue => {
    budget.memory = base;
    try {
      const data = budget.again(() => migrateMatch(identified, match, target, copies, pins));
      if (budget.memory > base + (first.grownBytes ?? 0)) first.grownBytes = budget.memory - base;
      return data;
    } finally {
      budget.memory = base + (first.grownBytes ?? 0);
    }
  };
  const agreed = (): JsonValue =>
    matches.length === 1 ? inTurn(first, preserve) : agreedResult(matches, (match) => inTurn(match, true));
  return withMetadata(identified, () => unswallowed(agreed));
}

function migrateMatch(
  { versionField, nameField, nesting }: Identified,
  match: VersionMatch,
  target: TypeVersion,
  preserve: boolean,
  pins: Pins | undefined,
): JsonValue {
  const { source, holdsTypes } = match;
  if (source === target && !holdsTypes) return match.data;
  let data = preserve || holdsTypes ? cloneJson(match.data) : match.data;
  for (const leg of routeBetween(source, target)) {
    if (!isJsonObject(data)) checkReachable(data, leg, source);
    data = followLeg(leg, data);
    versionField?.rewrite(data, leg.to);
  }
  if (source !== target) nameField?.rewrite(data, target);
  if (holdsTypes && nesting) data = new NestedMigrator(nesting, pins).settled(data, target);
  checkMigrated(source, target, data);
  return data;
}
