import { distance } from "fastest-levenshtein";
import { FaultError } from "../../base/fault.ts";
import { previewJson } from "../json/stringify.ts";
import { findVersion, type RegisteredType, type TypeVersion } from "../registry/registry.ts";
import { isVersion, splitPreRelease, splitVersionedName } from "../registry/version.ts";
import type { NameReader } from "./name-reader.ts";

const MOST_REMEMBERED = 2000;
const SEPARATOR = /::|[.\\/:+$]/g;
/** One name among those of a list, a generic name or an assembly-qualified one. */
const NAME = /[^\s,;<>[\]`]+/g;
/** What frameworks put around a name: a URN, a type URL, a JVM array, a relative name, a proxy class, an assembly. */
const AFFIXES = [/^()(.+)()$/s, /^(urn:message:|.*\/|L|\.)(.+)()$/s, /^()(.+)(__impl|:[A-Z][\w.]*)$/s];

/** The version that a name is to state in place of `stated`. Undefined leaves the name alone. */
export type Retarget = (stated: TypeVersion) => TypeVersion | undefined;

/** Rewrites the names that state a version, in the spelling that they have. */
export class Renamer {
  readonly #names: NameReader;
  readonly #remembered = new Map<string, string>();

  constructor(names: NameReader) {
    this.#names = names;
  }

  /**
   * `text` is a name, or holds several. Throws a FaultError when no name is known for a target.
   * Results are remembered under `cacheKey`, which must tell different `retarget`s apart.
   */
  rename(text: string, retarget: Retarget, cacheKey: string): string {
    const key = `${cacheKey} ${text}`;
    let renamed = this.#remembered.get(key);
    if (renamed === undefined) {
      const isOneName = !/[,;<[]/.test(text) || this.#names.registry.find(text)?.bindings === undefined;
      renamed = isOneName ? this.#renameOne(text, retarget) : text;
      if (renamed === text) renamed = text.replace(NAME, (name) => this.#renameOne(name, retarget));
      if (this.#remembered.size >= MOST_REMEMBERED) this.#remembered.clear();
      this.#remembered.set(key, renamed);
    }
    return renamed;
  }

  /** For the text of a version header: `1`, `v1`, or what `tag.pattern` finds one in. Throws a FaultError. */
  restate(text: string, target: TypeVersion): string {
    if (isVersion(text) && this.#names.version(text) === text) return (/^v/i.exec(text)?.[0] ?? "") + target.version;
    const isRight = (each: string): boolean => findVersion(target.type, this.#names.version(each)) === target;
    const restated = withVersionReplaced(text, this.#names.version(text), target.version).find(isRight);
    if (restated !== undefined) return restated;
    throw new FaultError("PUBLISH_FAILED", `Version ${target.version} cannot be written into ${previewJson(text)}`, {
      remedy: "Give tag.pattern a pattern that takes it.",
    });
  }

  #renameOne(text: string, retarget: Retarget): string {
    for (const affixes of AFFIXES) {
      const [, before, name, after] = affixes.exec(text) ?? [];
      const lookup = name === undefined ? undefined : this.#names.read(name);
      if (!lookup || lookup.bindings) continue;
      const stated = lookup.version === undefined ? undefined : findVersion(lookup.type, lookup.version);
      const target = stated && retarget(stated);
      if (!stated || !target || target === stated) return text;
      return before + this.#nameFor(name as string, lookup.version as string, target) + after;
    }
    return text;
  }

  #nameFor(name: string, statedAs: string, target: TypeVersion): string {
    const { type, version } = target;
    const aliases = aliasesAt(type, target).toSorted((a, b) => distance(a, name) - distance(b, name));
    const bare = splitVersionedName(name).name;
    const others = [bare, ...aliases.map((alias) => inSpellingOf(bare, alias))];
    const candidates = [
      // An alias that is given outranks a name that a pattern would make up.
      ...(bare === name ? [] : others.map((each) => `${each}@${version}`)),
      ...aliases.flatMap((alias) => [inSpellingOf(name, alias), alias]),
      ...withVersionReplaced(name, statedAs, version),
    ];
    const found = candidates.find((each) => {
      const lookup = this.#names.read(each);
      return lookup?.type === type && lookup.version !== undefined && findVersion(type, lookup.version) === target;
    });
    if (found !== undefined) return found;
    const message = `${previewJson(name)} names version ${statedAs} of ${type.name}, and no name is known for version ${version}`;
    throw new FaultError("PUBLISH_FAILED", message, {
      remedy: `Add the name that its consumers expect to "aliases" in ${type.folder}/type.json, as NAME@${version}.`,
    });
  }
}

function aliasesAt(type: RegisteredType, target: TypeVersion): string[] {
  return (type.settings.aliases ?? [])
    .map(splitVersionedName)
    .flatMap(({ name, version }) => (version !== undefined && findVersion(type, version) === target ? name : []));
}

/** `alias` with the separators and the assembly of `sent`, and without the namespace if that has none. */
function inSpellingOf(sent: string, alias: string): string {
  if (alias.includes(",")) return alias;
  const [, name = "", assembly = ""] = /^([^,]*)(.*)$/s.exec(sent) ?? [];
  const separators = name.match(SEPARATOR) ?? [];
  const parts = alias.split(SEPARATOR);
  if (separators.length === 0) return parts.at(-1) + assembly;
  // The last separator may differ from the others, as in Acme.Orders:Placed.
  const between = (at: number): string => separators.at(at - parts.length + 1) ?? (separators[0] as string);
  return parts.map((part, at) => (at < parts.length - 1 ? part + between(at) : part)).join("") + assembly;
}

/** The text with one of its occurrences of `old` replaced, from the last to the first. */
function withVersionReplaced(text: string, old: string, version: string): string[] {
  const [numbers, suffix] = splitPreRelease(version);
  const spelled = splitPreRelease(old)[0].includes("-") ? numbers.replaceAll(".", "-") + suffix : version;
  const parts = text.split(old);
  return parts
    .slice(1)
    .map((_part, at) => `${parts.slice(0, at + 1).join(old)}${spelled}${parts.slice(at + 1).join(old)}`)
    .reverse();
}
