import type { FaultError } from "../../base/fault.ts";
import { plainArgument } from "../registry/generics.ts";
import type { Lookup, Registry } from "../registry/registry.ts";
import { formatTypeName, LONGEST_TYPE_NAME, parseTypeName, type TypeName } from "../registry/type-name.ts";
import { isPreRelease, isVersion, splitVersionedName } from "../registry/version.ts";
import { compilePatterns } from "./tag-patterns.ts";

const MOST_REMEMBERED = 2000;
const LONGEST_MATCHED = 300;

/** Finds the type behind a name in any producer's spelling, with the source's `tag.pattern`. */
export class NameReader {
  readonly registry: Registry;
  readonly #namePatterns: readonly RegExp[];
  readonly #versionPatterns: readonly RegExp[];
  readonly #remembered = new Map<string, Lookup | undefined>();

  constructor(registry: Registry, patterns: readonly string[]) {
    this.registry = registry;
    this.#namePatterns = compilePatterns(
      patterns.filter((pattern) => pattern.includes("{type}")),
      registry,
    );
    this.#versionPatterns = compilePatterns(
      patterns.filter((pattern) => !pattern.includes("{type}")),
      registry,
    );
  }

  read(text: string): Lookup | undefined {
    if (this.#remembered.has(text)) return this.#remembered.get(text);
    if (text.length > LONGEST_TYPE_NAME) return undefined;
    if (this.#remembered.size >= MOST_REMEMBERED) this.#remembered.clear();
    const lookup = this.registry.resolve(text) ?? this.#byPattern(text);
    this.#remembered.set(text, lookup);
    return lookup;
  }

  /** Also reads what tags in a body hold: Protobuf's type URL and Jackson's relative `.Name`. */
  readTag(text: string): Lookup | undefined {
    return this.read(text) ?? this.read(text.slice(text.lastIndexOf("/") + 1).replace(/^\./, ""));
  }

  /** The version in text such as a schema's URL; the text itself when no pattern finds one. */
  version(text: string): string {
    if (this.#versionPatterns.length === 0 || text.length > LONGEST_MATCHED) return text;
    if (isVersion(text) && !isPreRelease(text)) return text;
    return this.#versionPatterns.map((pattern) => pattern.exec(text)?.groups?.version).find(Boolean) ?? text;
  }

  unknown(text: string): FaultError {
    const parsed = parseTypeName(text);
    if (!parsed?.args.length) return this.registry.unknownType(splitVersionedName(parsed?.name ?? text));
    const error = this.registry.unknownType({ name: formatTypeName(parsed) });
    const missing = leavesOf(parsed).filter((name) => !this.registry.resolve(name) && !plainArgument(name));
    error.fault.remedy =
      `Register ${missing.length > 0 ? `what it holds (${missing.slice(0, 3).join(", ")})` : parsed.name}. ` +
      'A generic type of your own needs "typeParameters" in its type.json; tag.type can say List<Name>.';
    return error;
  }

  #byPattern(text: string): Lookup | undefined {
    if (this.#namePatterns.length === 0) return undefined;
    const parsed = parseTypeName(text);
    const name = parsed?.args.length === 0 ? parsed.name : text;
    if (name.length > LONGEST_MATCHED) return undefined;
    for (const pattern of this.#namePatterns) {
      const match = pattern.exec(name);
      const version = match?.groups?.version;
      if (!match || version === undefined) continue;
      const parts = match.slice(1);
      parts.splice(parts.indexOf(version), 1);
      const lookup = this.registry.resolve(parts.join(""));
      if (lookup) return { ...lookup, version };
    }
    return undefined;
  }
}

function leavesOf({ name, args }: TypeName): string[] {
  return args.length === 0 ? [name] : args.flatMap(leavesOf);
}
