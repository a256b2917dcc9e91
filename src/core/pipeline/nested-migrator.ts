import { FaultError } from "../../base/fault.ts";
import { mapMembers } from "../json/members.ts";
import { withNestedType } from "../json/nested-type.ts";
import { cloneJson, equalJson, isJsonObject, type JsonValue } from "../json/value.ts";
import { type Bindings, WHOLE } from "../registry/generics.ts";
import { nestedTypeOf } from "../registry/nested-type.ts";
import { findVersion, type RegisteredType, type TypeVersion, versionedName } from "../registry/registry.ts";
import { followLeg, type Leg, routeBetween } from "../registry/route.ts";
import { mapArgument } from "./arguments.ts";
import type { NameReader } from "./name-reader.ts";
import type { SchemaPosition, SchemaPositions } from "./schema-position.ts";
import { checkMigrated } from "./version-matches.ts";

/** How the values inside a payload say what they are. */
export interface Nesting {
  readonly names: NameReader;
  readonly positions: SchemaPositions;
  /** Set for a message with the worker's own tags: nested tags count only where its schema declares a choice. */
  readonly onlyDeclared: boolean;
  /** Keys that leave every object, and the top one, unless its schema declares them. */
  readonly tagKeys: readonly string[];
  readonly rootTagKeys: readonly string[];
  /** The arguments of a generic name, with the versions that it gives them. */
  readonly bindings?: Bindings;
}

/** The versions that type arguments go to, where that is not their newest. */
export type Pins = ReadonlyMap<RegisteredType, TypeVersion>;

export function pinnedVersion(type: RegisteredType, pins: Pins | undefined): TypeVersion {
  const pinned = pins?.get(type) ?? (type.generic && pinnedVersion(type.generic.base, pins));
  return pinned ? (type.versions[pinned.index] as TypeVersion) : type.newest;
}

/** Takes each value with a nested type to the version that the schema around it refers to, and otherwise to its newest. */
export class NestedMigrator {
  readonly #nesting: Nesting;
  readonly #pins: Pins | undefined;

  constructor(nesting: Nesting, pins?: Pins) {
    this.#nesting = nesting;
    this.#pins = pins;
  }

  /** For a payload that has been through its own migrations to `target`. Throws a FaultError. */
  settled(data: JsonValue, target: TypeVersion): JsonValue {
    const { generic } = target.type;
    const whole = generic?.bindings.get(WHOLE);
    if (!generic || !whole) return this.#value(data, this.#nesting.positions.ofVersion(target), generic?.bindings);
    return mapArgument(data, whole, (element, { type }) =>
      this.#element(element, type, type === generic.base ? type.versions[target.index] : undefined),
    );
  }

  /** A value of a nested type at another of its versions, validated there. `value` is left as it is. */
  moved(value: JsonValue, source: TypeVersion, target: TypeVersion, tagKey?: string): JsonValue {
    const legs = routeBetween(source, target);
    const migrated = legs.reduce(
      (data, leg) => followNested(leg, data, source),
      legs.length > 0 ? cloneJson(value) : value,
    );
    const retagged = source === target ? migrated : this.#retagged(migrated, target, tagKey);
    const data = this.#members(retagged, this.#nesting.positions.ofVersion(target), target.type.generic?.bindings);
    if (source !== target || data !== value) checkMigrated(source, target, data);
    return data;
  }

  /** The versions of `type` that the position refers to, oldest first. */
  listedVersions(type: RegisteredType, { listed }: SchemaPosition): TypeVersion[] {
    const registered = type.generic?.base ?? type;
    return type.versions.filter(({ index }) => listed.some((each) => each.type === registered && each.index === index));
  }

  #value(value: JsonValue, position: SchemaPosition, bindings: Bindings | undefined): JsonValue {
    const argument = position.parameter === undefined ? undefined : bindings?.get(position.parameter);
    if (argument) return mapArgument(value, argument, (element, { type }) => this.#element(element, type));
    const nested = nestedTypeOf(value);
    if (!nested) return this.#members(value, position, bindings);
    const listed = this.listedVersions(nested.version.type, position).at(-1);
    // The migration of the type around it may have done the work already.
    const isDone = listed && listed !== nested.version && !equalJson(value, nested.asRead) && listed.schema.fits(value);
    return this.#typed(value, isDone ? listed : nested.version, listed ?? nested.version.type.newest);
  }

  #members(value: JsonValue, position: SchemaPosition, bindings: Bindings | undefined): JsonValue {
    return mapMembers(value, (member, key) =>
      this.#value(member, typeof key === "number" ? position.item(key) : position.member(key), bindings),
    );
  }

  #element(value: JsonValue, declared: RegisteredType, wanted?: TypeVersion): JsonValue {
    const source = nestedTypeOf(value)?.version ?? declared.newest;
    const target = wanted?.type === source.type ? wanted : pinnedVersion(source.type, this.#pins);
    return this.#typed(value, source, target);
  }

  #typed(value: JsonValue, source: TypeVersion, target: TypeVersion): JsonValue {
    const nested = nestedTypeOf(value);
    const tagKey = nested?.tagKey;
    const data = this.moved(value, source, target, tagKey);
    if (nested && source === target && !equalJson(value, nested.asRead)) checkMigrated(nested.version, target, data);
    if (data === value && nested?.version === target) return value;
    return isJsonObject(data) ? withNestedType(data, { ...nested, version: target, asRead: data }) : data;
  }

  /** A tag that stays in the data must not go on naming the old version. */
  #retagged(data: JsonValue, target: TypeVersion, tagKey: string | undefined): JsonValue {
    if (tagKey === undefined || !isJsonObject(data) || typeof data[tagKey] !== "string") return data;
    const { type, version } = this.#nesting.names.readTag(data[tagKey]) ?? {};
    if (type !== target.type || version === undefined || findVersion(type, version) === target) return data;
    const retagged = { ...data, [tagKey]: versionedName(target) };
    return target.schema.validate(retagged)?.path === `/${tagKey}` ? data : retagged;
  }
}

/** A value within a message can neither be dropped by itself nor become a message. */
function followNested(leg: Leg, value: JsonValue, source: TypeVersion): JsonValue {
  if (leg.to.index <= source.index) return followLeg(leg, value);
  return leg.steps.reduce((data, step) => {
    const made = step.divert(data);
    if (!made || (made.length === 0 && !step.effects.ends)) return step.apply(data);
    throw new FaultError(
      "MIGRATION_FAILED",
      `${step.label}, is for whole messages, and this ${source.type.name} is inside another`,
      {
        remedy: 'Migrate it in the type around it, or keep it out of this step with "when".',
      },
    );
  }, value);
}
