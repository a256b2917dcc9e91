import { FaultError } from "../../base/fault.ts";
import { ID_KEY } from "../conventions/jackson-ids.ts";
import { currentBudget, OBJECT_BYTES } from "../json/budget.ts";
import { mapMembers } from "../json/members.ts";
import { sentFormOf, withNestedType } from "../json/nested-type.ts";
import { previewJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { without } from "../migrations/paths.ts";
import { type Argument, type Bindings, WHOLE } from "../registry/generics.ts";
import { nestedTypeOf } from "../registry/nested-type.ts";
import { getVersion, type Lookup, type RegisteredType, type TypeVersion } from "../registry/registry.ts";
import { type Coerces, coerced } from "../schemas/coerce.ts";
import { mapArgument } from "./arguments.ts";
import { NestedMigrator, type Nesting } from "./nested-migrator.ts";
import type { ObjectReferences } from "./object-references.ts";
import type { SchemaPosition } from "./schema-position.ts";
import { type Subtype, subtypeOf } from "./subtype.ts";
import { fitsAnother, lookAlikes } from "./telling-tags.ts";
import { agreedResult, checkSent, matchingVersions, type VersionMatch } from "./version-matches.ts";

/** Its entries in two maps. */
const OUTCOME_BYTES = 320;

/** Reads one payload: drops framework tags, and validates each value of another registered type and notes that type. */
export class NestedReader {
  readonly #nesting: Nesting;
  readonly #coerces: Coerces;
  readonly #migrator: NestedMigrator;
  readonly #references: ObjectReferences | undefined;
  /** Each version of the type around a value reads it again, which would multiply with every level. */
  readonly #outcomes = new Map<JsonValue, Map<string, JsonValue | FaultError>>();
  /** The objects that would be taken for another type without their tags. */
  readonly #keepingTags = new Set<JsonValue>();
  #holdsTypes = false;
  /** In JSON-LD, `@type` is data. */
  #isLinkedData = false;

  constructor(nesting: Nesting, coerces: Coerces, references?: ObjectReferences) {
    this.#references = references;
    this.#nesting = nesting;
    this.#coerces = coerces;
    this.#migrator = new NestedMigrator(nesting);
  }

  /** Throws a FaultError. */
  read(data: JsonValue, source: TypeVersion): VersionMatch {
    const { positions, bindings = source.type.generic?.bindings } = this.#nesting;
    const position = positions.ofVersion(source);
    this.#isLinkedData = isJsonObject(data) && Object.hasOwn(data, "@context");
    const subtype = this.#subtypeOfWhole(data, source.type, position);
    const root = this.#withoutTags(data, position, this.#nesting.rootTagKeys);
    const read = subtype
      ? this.#subtype(data as JsonObject, subtype, position)
      : this.#members(root, position, bindings);
    return { ...this.#checked(read, source), holdsTypes: this.#holdsTypes };
  }

  /** A list or map is at the version of its oldest element. */
  readContainer(data: JsonValue, type: RegisteredType, stated: TypeVersion | undefined): VersionMatch {
    const whole = (this.#nesting.bindings ?? type.generic?.bindings)?.get(WHOLE) as Argument;
    const base = type.generic?.base;
    let oldest = stated ?? type.newest;
    const untagged = this.#withoutTags(data, this.#nesting.positions.of([]), this.#nesting.rootTagKeys);
    const read = mapArgument(untagged, whole, (element, lookup) => {
      const value = this.#element(element, lookup.type === base ? { ...lookup, version: stated?.version } : lookup);
      const version = nestedTypeOf(value)?.version;
      if (version && version.type === base && version.index < oldest.index)
        oldest = type.versions[version.index] ?? oldest;
      return value;
    });
    return { source: oldest, data: read, holdsTypes: true };
  }

  #value(value: JsonValue, position: SchemaPosition, bindings: Bindings | undefined): JsonValue {
    const { names, onlyDeclared } = this.#nesting;
    const argument = position.parameter === undefined ? undefined : bindings?.get(position.parameter);
    if (argument) {
      const untagged = argument.kind === "map" ? this.#withoutTags(value, position) : value;
      return mapArgument(untagged, argument, (element, lookup) => this.#element(element, lookup));
    }
    const copy = this.#references?.resolve(value, position.roots, (object) => this.#value(object, position, bindings));
    if (copy !== undefined) return copy;
    if (typeof value !== "object" || (onlyDeclared && !position.leadsToChoice)) return value;
    const subtype = isJsonObject(value) && subtypeOf(value, position, names, onlyDeclared);
    if (isJsonObject(value) && fitsAnother(value, position, subtype || undefined)) this.#keepingTags.add(value);
    return subtype ? this.#subtype(value, subtype, position) : this.#members(value, position, bindings);
  }

  #members(
    value: JsonValue,
    position: SchemaPosition,
    bindings: Bindings | undefined,
    kept?: SchemaPosition,
  ): JsonValue {
    if (Array.isArray(value)) for (const item of lookAlikes(value, this.#nesting.names)) this.#keepingTags.add(item);
    const untagged = this.#withoutTags(value, position, this.#nesting.tagKeys, kept);
    const read = (member: JsonValue, key: string | number): JsonValue =>
      this.#value(member, typeof key === "number" ? position.item(key) : position.member(key), bindings);
    if (!this.#references || !(Array.isArray(value) || isJsonObject(value))) return mapMembers(untagged, read);
    return this.#references.within(untagged, position.declares(ID_KEY), (plain) =>
      mapMembers(plain, (member, key) => (key === ID_KEY ? member : read(member, key))),
    );
  }

  #withoutTags(
    value: JsonValue,
    position: SchemaPosition,
    keys = this.#nesting.tagKeys,
    outer?: SchemaPosition,
  ): JsonValue {
    if (!isJsonObject(value)) return value;
    let result = value;
    for (const key of keys) {
      const isTag =
        typeof value[key] === "number" || (typeof value[key] === "string" && !(this.#isLinkedData && key === "@type"));
      if (!isTag || position.declares(key) || outer?.alwaysDeclares(key)) continue;
      sentFormOf(value)?.droppedTags.add(key);
      if (!this.#keepingTags.has(value)) result = without(result, key);
    }
    return result;
  }

  /** A type that is itself a choice among others, or has a discriminator, hands its value to the one named. */
  #subtypeOfWhole(value: JsonValue, type: RegisteredType, position: SchemaPosition): Subtype | undefined {
    if (!isJsonObject(value) || !(position.isChoice || position.discriminator)) return undefined;
    const subtype = subtypeOf(value, position, this.#nesting.names, this.#nesting.onlyDeclared);
    return subtype?.lookup.type === type ? undefined : subtype;
  }

  /** A value that a generic name says the type of. Its own tag may say more: a version, or a subtype. */
  #element(value: JsonValue, declared: Lookup): JsonValue {
    const { names, positions } = this.#nesting;
    const copy = this.#references?.resolve(
      value,
      declared.type.versions.map(({ schema }) => schema),
      (object) => this.#element(object, declared),
    );
    if (copy !== undefined) return copy;
    const open = positions.of([]);
    const own = isJsonObject(value)
      ? (this.#subtypeOfWhole(value, declared.type, positions.ofVersion(declared.type.newest)) ??
        subtypeOf(value, open, names, false))
      : undefined;
    if (!own) return this.#typed(value, declared, open, undefined);
    const isDeclared = own.lookup.type === (declared.type.generic?.base ?? declared.type);
    const lookup = isDeclared ? { ...declared, version: own.lookup.version ?? declared.version } : own.lookup;
    const read = this.#subtype(value as JsonObject, { ...own, lookup }, open);
    const fits = (form: JsonValue): boolean => declared.type.versions.some(({ schema }) => schema.fits(form));
    const { newest } = lookup.type;
    if (isDeclared || fits(read) || fits(this.#migrator.moved(read, nestedTypeOf(read)?.version ?? newest, newest)))
      return read;
    throw new FaultError("INVALID", `A ${lookup.type.name} is no valid ${declared.type.name}`, {
      found: previewJson(value),
      expected: `a ${declared.type.name}`,
      remedy: `Let the schema of ${declared.type.name} allow a ${lookup.type.name}, or have the producer name a type argument that covers it.`,
    });
  }

  #subtype(value: JsonObject, subtype: Subtype, position: SchemaPosition): JsonValue {
    const { lookup, key } = subtype;
    const slot = `${lookup.type.name}@${lookup.version} ${key} ${position.roots.map(({ file, pointer }) => file + pointer)}`;
    currentBudget().take(OUTCOME_BYTES + slot.length);
    const outcomes = this.#outcomes.get(value) ?? new Map<string, JsonValue | FaultError>();
    this.#outcomes.set(value, outcomes);
    try {
      if (!outcomes.has(slot)) outcomes.set(slot, this.#typed(value, lookup, position, subtype));
    } catch (thrown) {
      if (!(thrown instanceof FaultError)) throw thrown;
      outcomes.set(slot, thrown);
    }
    const outcome = outcomes.get(slot) as JsonValue | FaultError;
    if (outcome instanceof FaultError) throw outcome;
    return outcome;
  }

  /** The value at the version that `position` refers to or, where it refers to none, at the version it was sent at. */
  #typed(value: JsonValue, lookup: Lookup, position: SchemaPosition, subtype: Subtype | undefined): JsonValue {
    const { type, bindings = type.generic?.bindings } = lookup;
    this.#holdsTypes = true;
    // A registered type's tag is put back after validation, so that a closed schema need not declare it.
    const keepsTag = this.#keepingTags.delete(value) && subtype?.isFrameworkTag;
    currentBudget().take(OBJECT_BYTES);
    const readAs = (source: TypeVersion): VersionMatch => {
      const own = this.#nesting.positions.ofVersion(source);
      const untagged = this.#withoutTags(value, own, subtype?.isFrameworkTag ? [subtype.key] : [], position);
      return this.#checked(this.#members(untagged, own, bindings, position), source);
    };
    const listed = this.#migrator.listedVersions(type, position);
    const wanted = listed.at(-1);
    const matches =
      lookup.version === undefined ? unversioned(type, listed, readAs) : [readAs(getVersion(type, lookup.version))];
    const target = wanted ?? type.newest;
    if (matches.length > 1) agreedResult(matches, ({ data, source }) => this.#migrator.moved(data, source, target));
    const { data, source } = matches[0] as VersionMatch;
    // Only an object can carry its version, so anything else goes to the newest at once.
    const version = wanted && source.index < wanted.index ? wanted : isJsonObject(data) ? source : type.newest;
    const read = version === source ? data : this.#migrator.moved(data, source, version, subtype?.key);
    const keptTag = keepsTag
      ? { name: String((value as JsonObject)[subtype.key]), stated: lookup.version === undefined ? undefined : source }
      : undefined;
    return isJsonObject(read) ? withNestedType(read, { version, asRead: read, tagKey: subtype?.key, keptTag }) : read;
  }

  #checked(data: JsonValue, source: TypeVersion): VersionMatch {
    const fitted = coerced(data, source.schema, this.#coerces);
    checkSent(source, fitted);
    return { source, data: fitted };
  }
}

/** A schema that refers to one version of a type says that a value which fits it is of that version. */
function unversioned(
  type: RegisteredType,
  listed: readonly TypeVersion[],
  readAs: (version: TypeVersion) => VersionMatch,
): VersionMatch[] {
  const wanted = listed.at(-1);
  if (!wanted) return matchingVersions(type, readAs);
  if (listed.length === 1) {
    try {
      return [readAs(wanted)];
    } catch (thrown) {
      if (!(thrown instanceof FaultError) || wanted.index === 0) throw thrown;
    }
  }
  return matchingVersions(type, readAs, type.versions.slice(0, wanted.index + 1));
}
