import { type Fault, FaultError, faultOf } from "../fault.ts";
import { previewJson } from "../json/stringify.ts";
import { cloneJson, equalJson, type JsonValue } from "../json/value.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";
import { followLeg, routeBetween } from "../registry/route.ts";
import type { Reading } from "./accept.ts";
import type { Identified } from "./identify.ts";

/**
 * Takes the data to `target` and validates it there. Throws a FaultError.
 * Unless `preserve` is set, the readings' data is used up.
 */
export function migrate(
  identified: Identified,
  readings: readonly Reading[],
  target: TypeVersion,
  preserve: boolean,
): JsonValue {
  const first = readings[0] as Reading;
  if (readings.length === 1) return migrateReading(identified, first, target, preserve);

  const outcomes = readings.map((reading): Outcome => {
    try {
      return { reading, data: migrateReading(identified, reading, target, true) };
    } catch (thrown) {
      return { reading, fault: faultOf(thrown, "MIGRATION_FAILED") };
    }
  });
  const newest = outcomes[0] as Outcome;
  const dissenting = outcomes.find(({ data }) => !equalJson(data, newest.data));
  if (dissenting) {
    const both = `${describeOutcome(dissenting)}, but ${describeOutcome(newest)}`;
    throw new FaultError("AMBIGUOUS_VERSION", `The message names no version and fits several: ${both}`, {
      version: undefined,
      remedy: `Set "assumeVersion" in ${identified.type.folder}/type.json, or have the version tagged.`,
    });
  }
  if (newest.fault) throw new FaultError(newest.fault.code, newest.fault.message, newest.fault);
  return newest.data as JsonValue;
}

interface Outcome {
  reading: Reading;
  data?: JsonValue;
  fault?: Fault;
}

function describeOutcome({ reading, data, fault }: Outcome): string {
  return `as version ${reading.source.version} it ${fault ? `fails (${fault.message})` : `gives ${previewJson(data)}`}`;
}

function migrateReading(
  { payload, versionField }: Identified,
  reading: Reading,
  target: TypeVersion,
  preserve: boolean,
): JsonValue {
  if (reading.source === target) return reading.data;
  const route = routeBetween(reading.source, target);
  let data = preserve ? cloneJson(reading.data) : reading.data;
  for (const leg of route.legs) {
    data = followLeg(leg, data);
    versionField?.rewrite(data, leg.to);
  }
  const violation = target.schema.validate(data, route.mayAddDecimals ? undefined : payload.mayHoldDecimals);
  if (!violation) return data;
  const { message, ...details } = violation;
  const summary = `Migrated from version ${reading.source.version}, it is not a valid ${versionedName(target)}: ${message}`;
  throw new FaultError("MIGRATED_INVALID", summary, {
    ...details,
    remedy: `Add a step for this to a migration in ${target.type.folder}.`,
  });
}
