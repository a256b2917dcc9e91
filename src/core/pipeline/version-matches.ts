import { type Fault, FaultError, faultOf } from "../../base/fault.ts";
import { OverBudget } from "../json/budget.ts";
import { previewJson } from "../json/stringify.ts";
import { unknownFields } from "../json/unknown-fields.ts";
import { equalJson, type JsonValue } from "../json/value.ts";
import {
  findVersion,
  listVersions,
  type RegisteredType,
  type TypeVersion,
  versionedName,
} from "../registry/registry.ts";
import { otherSpellingsSeen, withStandardSpellings } from "../schemas/time-formats.ts";

/** The payload as one version of its type. It fits that version's schema. */
export interface VersionMatch {
  source: TypeVersion;
  data: JsonValue;
  /** Set when it holds values of other registered types, each with a version of its own. */
  holdsTypes?: boolean;
  /** The most that migrating has added to the message's memory. */
  grownBytes?: number;
}

/** For data that names no version: the assumed one, or all of `among` that fit, newest first. Throws a FaultError. */
export function matchingVersions(
  type: RegisteredType,
  readAs: (version: TypeVersion) => VersionMatch,
  among: readonly TypeVersion[] = type.versions,
): VersionMatch[] {
  const { assumeVersion } = type.settings;
  const assumed = assumeVersion === undefined ? undefined : findVersion(type, assumeVersion);
  if (assumed || among.length === 1) return [readAs(assumed ?? (among[0] as TypeVersion))];

  const matches: VersionMatch[] = [];
  // A version that takes a time only in a spelling such as /Date(0)/ yields to one that describes the text as it is.
  // So does one that leaves Protobuf fields unknown, which a producer of that version could not have written.
  const lenient: VersionMatch[] = [];
  const mismatches: FaultError[] = [];
  for (const candidate of assumeVersion === "oldest" ? among : among.toReversed()) {
    try {
      const seen = otherSpellingsSeen();
      const seenUnknown = unknownFields.seen;
      const match = readAs(candidate);
      const isStandard =
        seenUnknown === unknownFields.seen &&
        (seen === otherSpellingsSeen() || withStandardSpellings(() => candidate.schema.fits(match.data)));
      (isStandard ? matches : lenient).push(match);
      if (assumeVersion && isStandard) break;
    } catch (thrown) {
      if (!(thrown instanceof FaultError) || thrown instanceof OverBudget) throw thrown;
      mismatches.push(thrown);
    }
  }
  if (matches.length > 0) return matches;
  if (lenient.length > 0) return assumeVersion ? lenient.slice(0, 1) : lenient;
  const { code, message, ...details } = faultOf(
    assumeVersion === "oldest" ? mismatches.at(-1) : mismatches[0],
    "INVALID",
  );
  const summary = `The message names no version and fits none of ${listVersions(among)}. ${message}`;
  throw new FaultError(code, summary, { ...details, version: undefined });
}

/** Throws a FaultError unless `data` is valid as it was sent. */
export function checkSent(source: TypeVersion, data: JsonValue): void {
  if (source.status === "retired") {
    throw new FaultError("UNKNOWN_VERSION", `${versionedName(source)} is retired`, {
      version: source.version,
      remedy: `Have its producer send a later version, or take it out of "retired" in ${source.type.folder}/type.json.`,
    });
  }
  const violation = source.schema.validate(data);
  if (!violation) return;
  const { message, ...details } = violation;
  throw new FaultError("INVALID", `Not a valid ${versionedName(source)}: ${message}`, {
    ...details,
    version: source.version,
  });
}

export function checkMigrated(source: TypeVersion, target: TypeVersion, data: JsonValue): void {
  const violation = target.schema.validate(data);
  if (!violation) return;
  const { message, ...details } = violation;
  const summary = `Migrated from version ${source.version}, it is not a valid ${versionedName(target)}: ${message}`;
  throw new FaultError("MIGRATED_INVALID", summary, {
    remedy:
      Array.isArray(data) && details.path === ""
        ? 'If each item is to be a message, end the migration with a "become" step whose path is /*.'
        : `Add a step for this to a migration in ${target.type.folder}.`,
    ...details,
  });
}

interface Migrated {
  match: VersionMatch;
  data?: JsonValue;
  fault?: Fault;
}

/** What `migrate` gives for every one of the matches. Throws a FaultError when they differ. */
export function agreedResult(matches: readonly VersionMatch[], migrate: (match: VersionMatch) => JsonValue): JsonValue {
  const migrated = (match: VersionMatch): Migrated => {
    try {
      return { match, data: migrate(match) };
    } catch (thrown) {
      return { match, fault: faultOf(thrown, "MIGRATION_FAILED") };
    }
  };
  const newest = migrated(matches[0] as VersionMatch);
  for (const match of matches.slice(1)) {
    const other = migrated(match);
    if (equalJson(other.data, newest.data)) continue;
    const both = `${describeMigrated(other)}, but ${describeMigrated(newest)}`;
    throw new FaultError("AMBIGUOUS_VERSION", `The message names no version and fits several: ${both}`, {
      version: undefined,
      remedy: `Set "assumeVersion" in ${newest.match.source.type.folder}/type.json, or have the version tagged.`,
    });
  }
  if (newest.fault) throw new FaultError(newest.fault.code, newest.fault.message, newest.fault);
  return newest.data as JsonValue;
}

function describeMigrated({ match, data, fault }: Migrated): string {
  return `as version ${match.source.version} it ${fault ? `fails (${fault.message})` : `gives ${previewJson(data)}`}`;
}
