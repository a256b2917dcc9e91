import { lastSegment } from "../../base/suggest.ts";
import { type RegisteredType, type Registry, versionedName } from "../registry/registry.ts";
import { describingNodes, propertyNames } from "../schemas/navigate.ts";
import { type Keys, markedFields } from "./marked-fields.ts";
import { headersBehind, marksByType } from "./marks-by-type.ts";
import { type Mention, Names } from "./names.ts";
import { loose, OPAQUE_KEYS, type Spot, spellingsOf, Trail } from "./spot.ts";

const MOST_REMEMBERED = 32;

/**
 * The fields that any type marks as sensitive. They count in every message, since a failed one may be of no known
 * type, or hold the type inside an envelope or another type.
 */
export class SensitivePaths {
  readonly isEmpty: boolean;
  /** Equal when two registries mark the same places. */
  readonly signature: string;
  /** The headers that steps make marked values of. */
  readonly headers: readonly string[];
  /** What one message marks itself, besides. */
  readonly own: readonly Keys[];
  readonly #widened = new Map<string, SensitivePaths>();
  readonly #registries: readonly Registry[];
  readonly #marks: Keys[];
  readonly #markedPaths: Set<string>;
  readonly #marked: ReadonlySet<string>;
  readonly #trail: Trail;
  readonly #holders = new WeakMap<RegisteredType, boolean>();
  #names: Names | undefined;
  #holderNames: Names | undefined;
  #declared: Set<string> | undefined;

  /** One registry for each release whose marks count. */
  constructor(registries: readonly Registry[], own: readonly Keys[] = []) {
    this.own = own;
    this.#registries = registries;
    const marks = marksByType(registries);
    this.#marked = new Set(marks.keys());
    const byType = [...marks].sort(([left], [right]) => (left < right ? -1 : 1));
    this.#marks = [...byType.flatMap(([, fields]) => fields), ...own];
    this.#markedPaths = new Set(byType.flatMap(([name, fields]) => fields.map((keys) => JSON.stringify([name, keys]))));
    this.#trail = new Trail(this.#marks);
    this.headers = marks.size === 0 ? [] : headersBehind(registries, this.#trail.start);
    this.isEmpty = byType.length === 0 && own.length === 0;
    this.signature = JSON.stringify(byType);
  }

  get start(): Spot {
    return this.#trail.start;
  }

  get anywhere(): Spot {
    return this.#trail.anywhere;
  }

  /** With a message's own marks too, which follow the steps of its type. */
  with(marks: readonly Keys[], typeName?: string): SensitivePaths {
    if (marks.every((keys) => this.own.includes(keys))) return this;
    const key = JSON.stringify([typeName, marks]);
    let paths = this.#widened.get(key);
    if (!paths) {
      const editions = this.#registries.flatMap((registry) => (typeName && registry.resolve(typeName)?.type) || []);
      paths = new SensitivePaths(this.#registries, [...this.own, ...markedFields(editions, marks)]);
      if (this.#widened.size >= MOST_REMEMBERED) this.#widened.clear();
      this.#widened.set(key, paths);
    }
    return paths;
  }

  /** Whether each place that `other` marks is marked here, in the same type. */
  includes(other: SensitivePaths): boolean {
    return [...other.#markedPaths].every((path) => this.#markedPaths.has(path));
  }

  /** Whether messages of the type can hold a marked field. Undefined when no registry has the type. */
  mayBeIn(typeName: string | undefined): boolean | undefined {
    if (this.own.length > 0) return true;
    if (typeName === undefined) return undefined;
    const verdicts = this.#registries.flatMap((registry) => {
      const type = registry.resolve(typeName)?.type;
      return type ? [this.#isHolder(type, registry)] : [];
    });
    return verdicts.length === 0 ? undefined : verdicts.includes(true);
  }

  /** Whether the text is a type's name, with a version that it has or none, and nothing of the sender's own. */
  isTypeName(text: string): boolean {
    return this.#registries.some((registry) => {
      const type = registry.resolve(text)?.type;
      return type?.name === text || type?.versions.some((version) => versionedName(version) === text);
    });
  }

  /** Whether a schema or a mark has the name, which is then no message's data. */
  isDeclared(name: string): boolean {
    this.#declared ??= new Set([
      ...OPAQUE_KEYS,
      ...this.#marks.flat(),
      ...propertyNames(describingNodes(this.#registries.flatMap(({ types }) => types).flatMap(schemasOf))),
    ]);
    return this.#declared.has(name);
  }

  /** Whether a text that is not parsed has any key of a mark, in any spelling. */
  isNamedIn(text: string, mention: Mention): boolean {
    this.#names ??= new Names(this.#marks.flatMap(spellingsOf).flatMap(({ name }) => (/^\d*$/.test(name) ? [] : name)));
    return this.#names.areIn(text, mention);
  }

  /** Whether a text that is not parsed names a type that can hold a marked field. */
  isHolderNamedIn(text: string): boolean {
    this.#holderNames ??= new Names(
      this.#registries
        .flatMap((registry) => registry.types.filter((type) => this.#isHolder(type, registry)))
        .flatMap(({ name, settings }) => [name, ...(settings.aliases ?? [])])
        .map((name) => loose(lastSegment(name))),
    );
    return this.#holderNames.areIn(text, "word");
  }

  #isHolder(type: RegisteredType, registry: Registry): boolean {
    let verdict = this.#holders.get(type);
    if (verdict === undefined) {
      const nodes = describingNodes(schemasOf(type));
      verdict =
        type.generic !== undefined ||
        nodes.some((node) => this.#marked.has(registry.versionOf(node)?.type.name ?? "")) ||
        this.#marked.has(type.name);
      this.#holders.set(type, verdict);
    }
    return verdict;
  }
}

function schemasOf({ versions }: RegisteredType): RegisteredType["newest"]["schema"][] {
  return versions.map(({ schema }) => schema);
}
