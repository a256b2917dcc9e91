import { createHash } from "node:crypto";
import { valueAt } from "../../core/json/pointer.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { compareVersions, splitPreRelease, versionKey } from "../../core/registry/version.ts";
import { ImportError } from "./references.ts";
import type { Offer } from "./source.ts";
import { mapSubschemas, without } from "./subschemas.ts";

/** Holds the digest of a schema as it was imported, so that editing the copy does not look like a change of its source. */
export const DIGEST_KEY = "x-imported";
const DIGEST_IN_TEXT = new RegExp(`${DIGEST_KEY}"?\\s*:\\s*"?(\\w+)`);

const WORDING = new Set([DIGEST_KEY, "$id", "$comment", "title", "description", "example", "examples", "externalDocs"]);

/** A version that the registry has, or is about to get. */
export interface Known {
  version: string;
  schema: JsonValue;
  hasMigration: boolean;
  /** Set when this import adds it. */
  origin?: string;
}

/** The version to add for `offer`, or the one of `known`, oldest first, that it is already. Throws an ImportError. */
export function placeIn(known: readonly Known[], offer: Offer): string | Known {
  const newest = known.at(-1);
  if (!newest) return offer.version ?? "1";
  const digest = digestOf(offer.schema);
  const isSame = (each: Known): boolean => hasDigest(each, digest);
  const version = offer.version ?? newest.version;
  const before = known.findLast((each) => compareVersions(each.version, version) <= 0);
  const taken = before && compareVersions(before.version, version) === 0 ? before : undefined;
  const same = (offer.isFixed ? [taken] : [before, newest]).find((each) => each && isSame(each));
  if (same) return same;
  if (!taken) {
    const next = known.find((each) => compareVersions(each.version, version) > 0);
    if (!next?.hasMigration) return version;
    throw new ImportError(
      `version ${version} would come before ${next.version}, whose migration starts from ${before?.version}; move that migration away, import again, and divide its steps`,
    );
  }
  const rival = taken.origin ?? newest.origin;
  if (rival)
    throw new ImportError(
      `differs from ${rival}, which is also ${offer.name}; import one of them alone, with --as-version or --as-name`,
    );
  if (offer.isFixed || !isSameLine(version, newest.version)) {
    throw new ImportError(
      `differs from version ${taken.version} of ${offer.name} in the registry, which stays as it is; import it alone with --as-version ${following(newest.version)}`,
    );
  }
  return following(newest.version);
}

/** Whether it has that digest now, or had when it was imported. */
export function hasDigest({ schema }: Known, digest: string): boolean {
  return importedDigest(schema) === digest || digestOf(schema) === digest;
}

/** Undefined for a schema that was not imported. */
export function importedDigest(schema: JsonValue): JsonValue | undefined {
  return typeof schema === "string" ? DIGEST_IN_TEXT.exec(schema)?.[1] : valueAt(schema, [DIGEST_KEY]);
}

/** The same for schemas that differ only in wording and in the order of keys. */
export function digestOf(schema: JsonValue): string {
  return createHash("sha256")
    .update(stringifyJson(sorted(withoutWording(schema))))
    .digest("hex")
    .slice(0, 16);
}

function withoutWording(schema: JsonValue): JsonValue {
  return isJsonObject(schema) ? mapSubschemas(without(schema, WORDING), withoutWording) : schema;
}

function sorted(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(sorted);
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(
    Object.keys(value)
      .sort()
      .map((key) => [key, sorted(value[key] as JsonValue)]),
  );
}

/** Whether `newest` may have come of counting up from `version`. Otherwise the document is an older edition. */
function isSameLine(version: string, newest: string): boolean {
  const lineOf = (each: string): string => following(each).replace(/\d+$/, "");
  return lineOf(version) === lineOf(newest) || versionKey(version) === versionKey(newest);
}

function following(version: string): string {
  return splitPreRelease(version)[1] !== "" && !/\.\d+$/.test(version)
    ? `${version}.1`
    : version.replace(/\d+$/, (last) => String(BigInt(last) + 1n));
}
