import { FaultError } from "../../base/fault.ts";
import type { Problem } from "../../base/problems.ts";
import { didYouMean } from "../../base/suggest.ts";
import { previewJson, shorten } from "../json/stringify.ts";
import type { Tag } from "../messages/message.ts";
import type { Migration } from "../migrations/migration.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import { type Bindings, type Generic, Instances } from "./generics.ts";
import type { Model } from "./model.ts";
import type { TypeSettings } from "./settings.ts";
import { formatTypeName, parseTypeName } from "./type-name.ts";
import { isPreRelease, isVersion, splitVersionedName, versionKey } from "./version.ts";

export interface RegisteredType {
  readonly name: string;
  /** Its folder in the registry, or its name when it was defined in code. */
  readonly folder: string;
  readonly settings: TypeSettings;
  /** Oldest first, and never empty. */
  readonly versions: readonly TypeVersion[];
  readonly newest: TypeVersion;
  readonly model: Model | undefined;
  /** Set for a type made from a generic name, such as `List<Order>`. Such a type is not among `registry.types`. */
  readonly generic?: Generic;
}

export interface TypeVersion {
  readonly type: RegisteredType;
  readonly version: string;
  /** Its index in `type.versions`. */
  readonly index: number;
  readonly status: "current" | "deprecated" | "retired";
  readonly schema: SchemaNode;
  /** The file as written, when it is in a codec's own schema language. */
  readonly schemaText?: string;
  /** Set with `schemaText`. It is the very object that `toJsonSchema` was given, so it can key a cache. */
  readonly schemaFile?: SchemaFile;
  /** From the version before. Undefined means "same data". */
  readonly migration: Migration | undefined;
  /** The file that holds `migration`, if one does. */
  readonly migrationFile?: string;
}

/** A version's schema in a codec's own language, with all that it may depend on. */
export interface SchemaFile {
  /** From the registry's folder. */
  readonly path: string;
  readonly text: string;
  readonly typeName: string;
  readonly version: string;
  /** type.json as written, not yet checked. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** The text of every file in the registry that has the same suffix, by its path. */
  readonly others: Readonly<Record<string, string>>;
}

/** What a name stands for. `version` is set when the name itself says one, and may be one the type lacks. */
export interface Lookup {
  readonly type: RegisteredType;
  readonly version?: string;
  /** The arguments of a generic name, with the versions that it gives them. */
  readonly bindings?: Bindings;
}

/** An immutable set of types. `Objects` maps each name to what its messages are built as. */
export class Registry<Objects = Record<string, unknown>> {
  /** Carries `Objects` for type inference alone. */
  declare readonly objects?: Objects;
  readonly types: readonly RegisteredType[];
  /** What is odd in the registry but does not stop it from loading. */
  readonly warnings: readonly Problem[];
  readonly #names: ReadonlyMap<string, Lookup>;
  readonly #versionsBySchema: ReadonlyMap<SchemaNode, TypeVersion>;
  readonly #dotted: ReadonlyMap<string, Lookup | undefined>;
  readonly #instances = new Instances((name) => this.#named(formatTypeName(name)));

  /** @internal */
  constructor(types: readonly RegisteredType[], names: ReadonlyMap<string, Lookup>, warnings: readonly Problem[]) {
    this.types = types;
    this.warnings = warnings;
    this.#names = names;
    this.#dotted = indexDotted(names);
    this.#versionsBySchema = new Map(types.flatMap(({ versions }) => versions.map((each) => [each.schema, each])));
  }

  /** By name, alias or namespace search, or as a generic name in angle brackets; each may end in `@version`. */
  find(text: string): Lookup | undefined {
    return this.#exact(text) ?? (text.includes("<") ? this.resolve(text) : undefined);
  }

  /** Like `find`, and reads other languages' spellings too: assemblies, arrays, generics and other separators. */
  resolve(text: string): Lookup | undefined {
    const named = this.#named(text);
    if (named) return named;
    const { name, version } = splitVersionedName(text);
    const parsed = parseTypeName(name);
    const lookup = parsed && this.#instances.lookUp(parsed);
    return lookup && version !== undefined ? { ...lookup, version } : lookup;
  }

  #named(text: string): Lookup | undefined {
    const exact = this.#exact(text);
    if (exact) return exact;
    const { name, version } = splitVersionedName(text);
    const whole = version !== undefined && isPreRelease(version) ? this.#dotted.get(dotted(text)) : undefined;
    if (whole) return whole;
    const respelled = this.#dotted.get(dotted(name));
    return respelled && version !== undefined ? { type: respelled.type, version } : respelled;
  }

  #exact(text: string): Lookup | undefined {
    const exact = this.#names.get(text);
    if (exact) return exact;
    const { name, version } = splitVersionedName(text);
    const named = version === undefined ? undefined : this.#names.get(name);
    return named && { type: named.type, version };
  }

  /** Like `find`, but throws a FaultError that suggests near names. */
  get(text: string): Lookup {
    const found = this.find(text);
    if (found) return found;
    throw this.unknownType(splitVersionedName(text));
  }

  /** @internal */
  unknownType({ name, version }: Tag): FaultError {
    const suggestion = didYouMean(
      name,
      this.types.map((type) => type.name),
    );
    return new FaultError("UNKNOWN_TYPE", `The registry has no type ${previewJson(name)}.${suggestion}`, {
      type: shorten(name, 255),
      version: version && shorten(version),
      found: previewJson(name),
      expected: "a registered name or alias",
      remedy: 'Add the type to the registry, or add this name to "aliases" in its type.json.',
    });
  }

  /** @internal The version whose whole schema this is, which is how a `$ref` names a nested type. */
  versionOf(schema: SchemaNode): TypeVersion | undefined {
    return this.#versionsBySchema.get(schema);
  }
}

/** Languages part a name with `.`, `\\`, `/`, `:`, `::`, `+` or `$`. */
function dotted(name: string): string {
  return name.replace(/::|[\\/:+$]/g, ".");
}

/** A spelling that two types or versions share names neither. */
function indexDotted(names: ReadonlyMap<string, Lookup>): Map<string, Lookup | undefined> {
  const index = new Map<string, Lookup | undefined>();
  for (const [name, lookup] of names) {
    const key = dotted(name);
    const other = index.has(key) ? index.get(key) : lookup;
    index.set(key, other?.type === lookup.type && other.version === lookup.version ? lookup : undefined);
  }
  return index;
}

export function findVersion(type: RegisteredType, version: string): TypeVersion | undefined {
  for (const candidate of type.versions) if (candidate.version === version) return candidate;
  if (!isVersion(version)) return undefined;
  const key = versionKey(version);
  return type.versions.find((candidate) => versionKey(candidate.version) === key);
}

/** Like `findVersion`, but throws a FaultError that lists the versions. */
export function getVersion(type: RegisteredType, version: string): TypeVersion {
  const found = findVersion(type, version);
  if (found) return found;
  const known = listVersions(type.versions);
  throw new FaultError("UNKNOWN_VERSION", `${type.name} has no version ${previewJson(version)}; it has ${known}`, {
    type: type.name,
    version: shorten(version),
    found: previewJson(version),
    expected: `one of ${known}`,
    remedy: isVersion(version) ? `Add v${version.replace(/^v/i, "")}.schema.json to ${type.folder}.` : undefined,
  });
}

export function listVersions(versions: readonly TypeVersion[]): string {
  return versions.map(({ version }) => version).join(", ");
}

export function versionedName({ type, version }: TypeVersion): string {
  return `${type.name}@${version}`;
}
