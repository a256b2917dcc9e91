import { cloneJson, type JsonValue } from "../json/value.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { followLeg, routeBetween } from "../registry/route.ts";
import type { Identified } from "./identify.ts";
import { NestedMigrator, type Pins } from "./nested-migrator.ts";
import { agreedResult, checkMigrated, type Reading } from "./readings.ts";

/**
 * Takes the data to `target` and validates it there. Throws a FaultError.
 * Unless `preserve` is set, the readings' data is used up.
 */
export function migrate(
  identified: Identified,
  readings: readonly Reading[],
  target: TypeVersion,
  preserve: boolean,
  pins?: Pins,
): JsonValue {
  if (readings.length === 1) return migrateReading(identified, readings[0] as Reading, target, preserve, pins);
  return agreedResult(readings, (reading) => migrateReading(identified, reading, target, true, pins));
}

function migrateReading(
  { versionField, nesting }: Identified,
  reading: Reading,
  target: TypeVersion,
  preserve: boolean,
  pins: Pins | undefined,
): JsonValue {
  const { source, holdsTypes } = reading;
  if (source === target && !holdsTypes) return reading.data;
  let data = preserve || holdsTypes ? cloneJson(reading.data) : reading.data;
  for (const leg of routeBetween(source, target)) {
    data = followLeg(leg, data);
    versionField?.rewrite(data, leg.to);
  }
  if (holdsTypes && nesting) data = new NestedMigrator(nesting, pins).settled(data, target);
  checkMigrated(source, target, data);
  return data;
}
