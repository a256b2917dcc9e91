import type { RegisteredType } from "../../registry/registry.ts";
import type { Finding } from "./findings.ts";
import { isLive, type Trials } from "./trial.ts";

/** Looks for a message that would fail as AMBIGUOUS_VERSION if it were sent with no version. */
export function checkAmbiguity(type: RegisteredType, trials: Trials): Finding[] {
  const { versionPath, version: fixed } = trials.reading.tag ?? {};
  if (type.settings.assumeVersion !== undefined || (versionPath ?? fixed) !== undefined) return [];
  const versions = type.versions.filter(isLive);
  if (versions.length < 2) return [];
  const send = trials.sender(undefined, type.newest);
  for (const source of versions) {
    for (const { value, isFarFetched } of trials.instances(source)) {
      if (isFarFetched || !versions.some((other) => other !== source && other.schema.fits(value))) continue;
      const error = send(value);
      if (error?.code !== "AMBIGUOUS_VERSION") continue;
      const { message, remedy } = error;
      return [
        { severity: "warning", kind: "ambiguous", type: type.name, message, error, counterexample: value, remedy },
      ];
    }
  }
  return [];
}
