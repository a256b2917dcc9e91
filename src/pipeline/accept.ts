import { FaultError, faultOf } from "../fault.ts";
import type { JsonValue } from "../json/value.ts";
import { findVersion, listVersions, type TypeVersion, versionedName } from "../registry/registry.ts";
import type { Identified } from "./identify.ts";

/** The payload as one version of its type. It fits that version's schema. */
export interface Reading {
  source: TypeVersion;
  data: JsonValue;
}

/**
 * Validates the payload as it was sent, and throws a FaultError when it does not fit.
 * There are several readings, newest first, only when neither the message nor the type says which version it is.
 */
export function accept(identified: Identified): Reading[] {
  const { type, version } = identified;
  if (version) return [readAs(identified, version)];
  const { assumeVersion } = type.settings;
  const assumed = assumeVersion === undefined ? undefined : findVersion(type, assumeVersion);
  if (assumed || type.versions.length === 1) return [readAs(identified, assumed ?? type.newest)];

  const readings: Reading[] = [];
  const misfits: FaultError[] = [];
  for (const candidate of assumeVersion === "oldest" ? type.versions : type.versions.toReversed()) {
    try {
      readings.push(readAs(identified, candidate));
      if (assumeVersion) break;
    } catch (thrown) {
      if (!(thrown instanceof FaultError)) throw thrown;
      misfits.push(thrown);
    }
  }
  if (readings.length > 0) return readings;
  const { code, message, ...details } = faultOf(assumeVersion === "oldest" ? misfits.at(-1) : misfits[0], "INVALID");
  const summary = `The message names no version and fits none of ${listVersions(type.versions)}. ${message}`;
  throw new FaultError(code, summary, { ...details, version: undefined });
}

function readAs({ payload }: Identified, source: TypeVersion): Reading {
  const data = payload.readAs ? payload.readAs(source) : payload.data;
  const violation = source.schema.validate(data, payload.mayHoldDecimals);
  if (!violation) return { source, data };
  const { message, ...details } = violation;
  throw new FaultError("INVALID", `Not a valid ${versionedName(source)}: ${message}`, {
    ...details,
    version: source.version,
  });
}
