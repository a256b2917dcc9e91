import { formatPointer, valueAt } from "../../core/json/pointer.ts";
import { previewJson, stringifyJson } from "../../core/json/stringify.ts";
import type { JsonValue } from "../../core/json/value.ts";
import type { RegisteredType, TypeVersion } from "../../core/registry/registry.ts";
import { firstDifference } from "./difference.ts";
import type { CheckFinding } from "./findings.ts";
import { isLive, type MessageGenerator } from "./message-generator.ts";

/** Looks for a message that would fail as AMBIGUOUS_VERSION, or be misread, if it were sent with no version. */
export function checkAmbiguity(type: RegisteredType, generator: MessageGenerator): CheckFinding[] {
  const { versionPath, version: fixed } = generator.settings.tag ?? {};
  if ((versionPath ?? fixed) !== undefined) return [];
  if (type.settings.assumeVersion === "newest") return checkAssumedNewest(type, generator);
  if (type.settings.assumeVersion !== undefined) return [];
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

/** An old message that fits a newer version skips the steps to it, so seconds may pass for milliseconds. */
function checkAssumedNewest(type: RegisteredType, generator: MessageGenerator): CheckFinding[] {
  const readerOf = (source?: TypeVersion): ((value: JsonValue) => JsonValue | undefined) => {
    const converter = generator.converter({ tag: { type: type.name, version: source?.version } });
    return (value) => {
      const [result] = converter.convert({
        body: stringifyJson(value),
        properties: { contentType: "application/json" },
      });
      return result?.ok ? result.data : undefined;
    };
  };
  const readUntagged = readerOf();
  for (const source of type.versions.slice(0, -1).filter(isLive)) {
    const newer = type.versions.slice(source.index + 1);
    const readTagged = readerOf(source);
    for (const { value, isFarFetched } of generator.instances(source)) {
      if (isFarFetched || !newer.some(({ schema }) => schema.fits(value))) continue;
      const results = [readUntagged(value), readTagged(value)];
      const keys = firstDifference(results[0], results[1]);
      const [assumed, right] = results.map((data) => (keys && data !== undefined ? valueAt(data, keys) : undefined));
      // A field that only one result has is most often a default, which changes no meaning.
      if (!keys || assumed === undefined || right === undefined) continue;
      const outcome = `${formatPointer(keys) || "it"} is ${previewJson(assumed)} where migrating gives ${previewJson(right)}`;
      return [
        {
          severity: "warning",
          kind: "ambiguous",
          type: type.name,
          version: source.version,
          message: `A message of version ${source.version} that names no version is taken for a newer one, so ${outcome}`,
          counterexample: value,
          remedy: `Have newer producers name their version, and set "assumeVersion" to "${source.version}" in ${type.folder}/type.json.`,
        },
      ];
    }
  }
  return [];
}
