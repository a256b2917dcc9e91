import { FaultError } from "../../base/fault.ts";
import { lastSegment } from "../../base/suggest.ts";
import { TAG_KEYS } from "../json/nested-type.ts";
import { previewJson } from "../json/stringify.ts";
import { getOwn, isJsonNumber, type JsonObject, type JsonValue } from "../json/value.ts";
import { WHOLE } from "../registry/generics.ts";
import type { Lookup, RegisteredType } from "../registry/registry.ts";
import { applicableNodes, fitsAll, propertyNodes } from "../schemas/navigate.ts";
import type { NameReader } from "./name-reader.ts";
import type { Discriminator, SchemaPosition } from "./schema-position.ts";

export interface Subtype {
  lookup: Lookup;
  /** The key that named it. */
  key: string;
  /** False for a discriminator, which is data like any other field. */
  isFrameworkTag: boolean;
}

/**
 * The registered type that `object` says it is. Throws a FaultError when the position takes only certain types and it
 * names another. With `onlyDeclared`, tags count only where the schema lists types, and the shape may stand in for one.
 */
export function subtypeOf(
  object: JsonObject,
  position: SchemaPosition,
  names: NameReader,
  onlyDeclared: boolean,
): Subtype | undefined {
  const { discriminator, isChoice } = position;
  if (onlyDeclared && !isChoice && !discriminator) return undefined;
  let unknown: string | undefined;
  for (const key of discriminator ? [...TAG_KEYS, discriminator.propertyName] : TAG_KEYS) {
    const name = textOf(getOwn(object, key));
    if (name === undefined) continue;
    const isDiscriminator = key === discriminator?.propertyName;
    const lookup = isDiscriminator ? discriminated(name, discriminator, position, names) : named(name, position, names);
    if (lookup && (!isChoice || isListed(lookup.type, position)))
      return { lookup, key, isFrameworkTag: !isDiscriminator };
    if (lookup && !onlyDeclared)
      throw notListed("INVALID", `The type ${lookup.type.name} is not allowed`, key, name, position);
    unknown ??= key;
  }
  if (unknown === undefined) return undefined;
  const mapped = Object.values(discriminator?.mapping ?? {}).filter((each) => names.read(String(each)));
  if (isChoice ? onlyDeclared && fits(object, position) : mapped.length === 0 || isMapped(object, discriminator))
    return undefined;
  const name = object[unknown] as JsonValue;
  throw notListed("UNKNOWN_TYPE", `${previewJson(name)} names no type that is allowed`, unknown, name, position);
}

function textOf(value: JsonValue | undefined): string | undefined {
  return typeof value === "string" || isJsonNumber(value) ? String(value) : undefined;
}

function isListed(type: RegisteredType, { listed }: SchemaPosition): boolean {
  return listed.some((each) => each.type === type || each.type === type.generic?.base);
}

function isMapped(object: JsonObject, discriminator: Discriminator | undefined): boolean {
  const name = discriminator && textOf(getOwn(object, discriminator.propertyName));
  return name === undefined || Object.hasOwn(discriminator?.mapping ?? {}, name);
}

function fits(object: JsonObject, { roots }: SchemaPosition): boolean {
  return fitsAll(roots, object);
}

/** A name with no namespace may be that of one type that the position lists. */
function named(name: string, { listed }: SchemaPosition, names: NameReader): Lookup | undefined {
  const lookup = names.readTag(name);
  if (lookup) return lookup.type.generic?.bindings.has(WHOLE) ? undefined : lookup;
  const short = name.replace(/^\./, "");
  return only(listed.map(({ type }) => type).filter((type) => lastSegment(type.name) === short));
}

function discriminated(
  value: string,
  { propertyName, mapping }: Discriminator,
  position: SchemaPosition,
  names: NameReader,
): Lookup | undefined {
  const target = getOwn(mapping, value);
  if (typeof target === "string") {
    // A mapping written as a $ref says which type it is; which version the object is at is still to be found.
    const file = target.replace(/^(?:\.\.?\/)+|#$/g, "");
    const byFile = names.registry.types.filter(({ versions }) => versions.some(({ schema }) => schema.file === file));
    return only(byFile) ?? named(target, position, names);
  }
  const fixing = position.listed.filter(({ schema }) =>
    propertyNodes(schema, propertyName)
      .flatMap(applicableNodes)
      .some(({ keywords }) => [keywords.const ?? keywords.enum].flat().some((each) => textOf(each) === value)),
  );
  const lookup = only(fixing.map(({ type }) => type)) ?? named(value, position, names);
  // Where alternatives are written out in place, the value names one of those, whatever else has its name.
  return lookup && position.hasAlternatives && !position.isChoice && !isListed(lookup.type, position)
    ? undefined
    : lookup;
}

function only(types: readonly RegisteredType[]): Lookup | undefined {
  return new Set(types).size === 1 ? { type: types[0] as RegisteredType } : undefined;
}

function notListed(
  code: "INVALID" | "UNKNOWN_TYPE",
  what: string,
  key: string,
  name: JsonValue,
  { listed, discriminator }: SchemaPosition,
): FaultError {
  const mapped = key === discriminator?.propertyName ? Object.keys(discriminator.mapping) : [];
  const expected = `one of ${[...new Set(mapped.length > 0 ? mapped : listed.map(({ type }) => type.name))].join(", ")}`;
  return new FaultError(code, `${what} here: "${key}" must name ${expected}`, {
    found: previewJson(name),
    expected,
    remedy: 'List the type in the schema, or add this name to "aliases" in its type.json.',
  });
}
