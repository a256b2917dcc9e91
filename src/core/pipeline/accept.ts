import type { Payload } from "../codecs/codec.ts";
import { hasBinarySchema } from "../codecs/declared.ts";
import { withMetadata } from "../expressions/metadata.ts";
import { currentBudget, unswallowed } from "../json/budget.ts";
import type { JsonValue } from "../json/value.ts";
import { WHOLE } from "../registry/generics.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { type Coerces, coerced } from "../schemas/coerce.ts";
import type { Identified } from "./identify.ts";
import { NestedReader } from "./nested-reader.ts";
import { type ObjectReferences, withObjectReferences } from "./object-references.ts";
import { checkSent, matchingVersions, type VersionMatch } from "./version-matches.ts";

export type { VersionMatch };

/**
 * Validates the payload as it was sent, and throws a FaultError when it does not fit.
 * There are several matches, newest first, only when neither the message nor the type says which version it is.
 */
export function accept(identified: Identified, coerces: Coerces = false): VersionMatch[] {
  const { nesting, payload } = identified;
  if (!nesting) return unswallowed(() => matchesFor(identified, coerces));
  const read = (): VersionMatch[] =>
    nesting.onlyDeclared || payload.readAs
      ? matchesFor(identified, coerces)
      : withObjectReferences(payload.data, (references) => matchesFor(identified, coerces, references));
  // Reading a nested value may take it through its steps.
  return withMetadata(identified, () => unswallowed(read));
}

function matchesFor(identified: Identified, coerces: Coerces, references?: ObjectReferences): VersionMatch[] {
  const { type, version, nesting, payload } = identified;
  if (version && !nesting && !coerces) return [readAs(identified, version, undefined, false)];
  const reader = nesting && new NestedReader(nesting, coerces, references);
  if (reader && type.generic?.bindings.has(WHOLE)) {
    const data = currentBudget().again(() => sentAs(payload, version ?? type.newest));
    return [reader.readContainer(data, type, version)];
  }
  const read = (source: TypeVersion): VersionMatch => readAs(identified, source, reader, coerces);
  return version ? [read(version)] : matchingVersions(type, read);
}

function readAs(
  { payload }: Identified,
  source: TypeVersion,
  reader: NestedReader | undefined,
  coerces: Coerces,
): VersionMatch {
  if (!payload.readAs) return checked(payload.data, source, reader, coerces);
  return currentBudget().again(() =>
    checked(sentAs(payload, source), source, hasOnlyData(source) ? undefined : reader, coerces),
  );
}

/** In what a .proto or .avsc has read, no key is a framework's tag: not a map's `$type`, nor the `@type` of an Any. */
export function hasOnlyData(source: TypeVersion): boolean {
  return hasBinarySchema(source) && !source.type.generic;
}

function sentAs(payload: Payload, source: TypeVersion): JsonValue {
  return payload.readAs ? payload.readAs(source) : payload.data;
}

function checked(
  sent: JsonValue,
  source: TypeVersion,
  reader: NestedReader | undefined,
  coerces: Coerces,
): VersionMatch {
  if (reader) return reader.read(sent, source);
  const data = coerced(sent, source.schema, coerces);
  checkSent(source, data);
  return { source, data };
}
