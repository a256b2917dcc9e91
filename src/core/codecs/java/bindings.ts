import { FaultError } from "../../../base/fault.ts";
import { parsePointer } from "../../json/pointer.ts";
import { getOwn } from "../../json/value.ts";
import type { RegisteredType, Registry } from "../../registry/registry.ts";
import { isVersion } from "../../registry/version.ts";
import type { DecodeContext } from "../codec.ts";
import type { JavaReader, JavaReadFunction } from "../java-reader.ts";
import type { JavaClass } from "./graph.ts";
import { internalsOwner, isLibraryClass } from "./internals.ts";
import type { JdkReader } from "./jdk/access.ts";
import { JDK_READERS } from "./jdk/readers.ts";
import { LIBRARY_READERS } from "./libraries/readers.ts";
import { isExternalizable } from "./parser.ts";

/** How the objects of one class are read. */
export interface Handling {
  /** The built-in reader, of a JDK or library class. */
  jdkReader: JdkReader | undefined;
  /** How many classes of the lineage `jdkReader` stands for. */
  jdkLevels: number;
  isOnlyJdk: boolean;
  /** The user's, for those classes of the lineage that have one. */
  readers: ReadonlyMap<JavaClass, JavaReadFunction> | undefined;
  /** How many classes of the lineage give their fields to one of `readers`. */
  readerLevels: number;
  isLibrary: boolean;
  /** The class of the lineage whose fields are only its internals, with no reader for them. */
  internal: JavaClass | undefined;
  /** What a nested object of the class carries as `@class`, for the pipeline to pick its type by. */
  nestedTag: string | undefined;
  /** Set when the class names a type whose serialVersionUIDs do not list this one. */
  unlisted: FaultError | undefined;
  /** From `java.drop` of the type that the class names. */
  dropped: readonly string[][];
}

interface RegistryReaders {
  readers: ReadonlyMap<string, JavaReader>;
  hasDrops: boolean;
}

const byRegistry = new WeakMap<Registry, RegistryReaders>();

/** What the registry and the options say about the classes of one stream. */
export class ClassBindings {
  /** Whether any type lists fields to drop. */
  readonly hasDrops: boolean;
  readonly #bytes: Buffer;
  readonly #inspects: boolean;
  readonly #registry: Registry | undefined;
  readonly #optionReaders: Readonly<Record<string, JavaReader>> | undefined;
  readonly #registryReaders: ReadonlyMap<string, JavaReader> | undefined;
  readonly #handlings = new Map<JavaClass, Handling>();
  #hiddenKeys: Map<JavaClass, Map<JavaClass, readonly string[]>> | undefined;

  constructor(bytes: Buffer, { registry, options, inspect }: DecodeContext) {
    const shared = registry && readersOf(registry);
    this.#bytes = bytes;
    this.#inspects = inspect === true;
    this.#registry = registry;
    this.#optionReaders = options?.java?.readers;
    this.#registryReaders = shared?.readers;
    this.hasDrops = shared?.hasDrops ?? false;
  }

  readonly omitsFields = (className: string): boolean => {
    const reader = this.#readerOf(className);
    return typeof reader === "object" && reader.writesFields === false;
  };

  uidOf({ uidAt }: JavaClass): bigint {
    return uidAt < 0 ? 0n : this.#bytes.readBigInt64BE(uidAt);
  }

  /** The version that the class's serialVersionUID stands for. One that is not listed is a version that no type has. */
  versionOf(javaClass: JavaClass, type: RegisteredType | undefined): string | undefined {
    const versions = type?.settings.java?.serialVersionUIDs;
    if (!versions) return undefined;
    const uid = this.uidOf(javaClass);
    return getOwn(versions, `${uid}`) ?? getOwn(versions, `${uid}L`) ?? `serialVersionUID ${uid}`;
  }

  handlingOf(javaClass: JavaClass): Handling {
    let handling = this.#handlings.get(javaClass);
    if (!handling) {
      handling = this.#decide(javaClass);
      this.#handlings.set(javaClass, handling);
    }
    return handling;
  }

  /** The keys of `owner`'s fields in an object of `javaClass`. One that a subclass hides is `Owner.field`. */
  keysOf(owner: JavaClass, javaClass: JavaClass): readonly string[] {
    if (owner === javaClass) return owner.fieldNames;
    this.#hiddenKeys ??= new Map();
    let keys = this.#hiddenKeys.get(javaClass);
    if (!keys) {
      keys = new Map();
      const taken = new Set<string>();
      for (const each of javaClass.writers.toReversed()) {
        keys.set(
          each,
          each.fieldNames.map((name) => (taken.has(name) ? `${each.name}.${name}` : name)),
        );
        for (const name of each.fieldNames) taken.add(name);
      }
      this.#hiddenKeys.set(javaClass, keys);
    }
    return keys.get(owner) ?? owner.fieldNames;
  }

  #decide(javaClass: JavaClass): Handling {
    const { lineage, name } = javaClass;
    let jdkReader: JdkReader | undefined;
    let jdkLevels = 0;
    let readers: Map<JavaClass, JavaReadFunction> | undefined;
    let readerLevels = 0;
    // Inspection and a user's reader both get a library's class as it was written.
    const isRaw = this.#inspects || lineage.some((each) => this.#readerOf(each.name) && isLibraryClass(each));
    for (const each of lineage) {
      const known = JDK_READERS.get(each.name) ?? (isRaw ? undefined : LIBRARY_READERS.get(each.name));
      jdkReader = known ?? jdkReader;
      // The JDK's own subclasses of a collection only add settings, or further references to the same items.
      if (known || (jdkReader && each.name.startsWith("java.util."))) jdkLevels = each.lineage.length;
      const reader = this.#readerOf(each.name);
      if (!reader) continue;
      readers ??= new Map();
      // Externalizable data is one piece, whichever class's writeExternal wrote it.
      const owner = isExternalizable(javaClass) ? javaClass : each;
      readers.set(owner, typeof reader === "function" ? reader : reader.read);
      readerLevels = owner.lineage.length;
    }
    // Guava's bimaps and empty multimaps are subclasses that add nothing.
    const addsNothing = javaClass.writers.every((each) => each.lineage.length <= jdkLevels);
    if (jdkReader && addsNothing && name.startsWith("com.google.common.")) jdkLevels = lineage.length;
    const isOnlyJdk = jdkLevels === lineage.length && !readers;
    const type = isOnlyJdk ? undefined : this.#registry?.resolve(name)?.type;
    const version = this.versionOf(javaClass, type);
    const unlisted = type && version !== undefined && !isVersion(version) ? unlistedUid(type, version) : undefined;
    const nestedTag = this.#registry && (version === undefined || unlisted ? name : `${name}@${version}`);
    const dropped = type?.settings.java?.drop?.map(parsePointer) ?? [];
    const isLibrary = isOnlyJdk || isLibraryClass(javaClass);
    const internal =
      isOnlyJdk || this.#inspects ? undefined : internalsOwner(javaClass, Math.max(jdkLevels, readerLevels));
    return {
      jdkReader,
      jdkLevels,
      isOnlyJdk,
      readers,
      readerLevels,
      isLibrary,
      internal,
      nestedTag,
      unlisted,
      dropped,
    };
  }

  #readerOf(className: string): JavaReader | undefined {
    return (this.#optionReaders && getOwn(this.#optionReaders, className)) ?? this.#registryReaders?.get(className);
  }
}

function unlistedUid({ name, folder }: RegisteredType, uid: string): FaultError {
  return new FaultError("UNKNOWN_VERSION", `A nested ${name} has the ${uid}, which stands for no version`, {
    found: uid,
    remedy: `Add it to java.serialVersionUIDs in ${folder}/type.json.`,
  });
}

function readersOf(registry: Registry): RegistryReaders {
  const known = byRegistry.get(registry);
  if (known) return known;
  const readers = new Map<string, JavaReader>();
  const owners = new Map<string, string>();
  for (const { name, settings } of registry.types) {
    for (const [className, reader] of Object.entries(settings.java?.readers ?? {})) {
      const other = owners.get(className);
      const clash = (): never => {
        throw new Error(`${other} and ${name} register different readers for it; keep one`);
      };
      // A module that two models import can be evaluated twice, so the source decides.
      readers.set(className, other && sourceOf(readers.get(className)) !== sourceOf(reader) ? clash : reader);
      owners.set(className, other ?? name);
    }
  }
  const found = { readers, hasDrops: registry.types.some(({ settings }) => settings.java?.drop !== undefined) };
  byRegistry.set(registry, found);
  return found;
}

function sourceOf(reader: JavaReader | undefined): string {
  return String(typeof reader === "object" ? reader.read : reader);
}
