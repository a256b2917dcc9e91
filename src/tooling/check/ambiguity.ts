import type { RegisteredType } from "../../core/registry/registry.ts";
import type { CheckFinding } from "./findings.ts";
import { isLive, type MessageGenerator } from "./message-generator.ts";

/** Looks for a message that would fail as AMBIGUOUS_VERSION if it were sent with no version. */
export function checkAmbiguity(type: RegisteredType, generator: MessageGenerator): CheckFinding[] {
  const { versionPath, version: fixed } = generator.settings.tag ?? {};
  if (type.settings.assumeVersion !== undefined || (versionPath ?? fixed) !== undefined) return [];
  const versions = type.versions.filter(isLive);
  if (versions.length < 2) return [];
  const send = generator.sender(undefined, type.newest);
  for (const source of versions) {
    for (const { value, isFarFetched } of generator.instances(source)) {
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
