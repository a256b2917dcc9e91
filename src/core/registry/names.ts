import type { Problem } from "../../base/problems.ts";
import { findVersion, type Lookup, type RegisteredType } from "./registry.ts";
import { isPreRelease, splitVersionedName } from "./version.ts";

const NAMESPACE_SEPARATOR = /^(?:::|[.\\/:])/;

/** Every name a type answers to: its own, its aliases, then those without a namespace, first namespace first. */
export function indexNames(
  types: readonly RegisteredType[],
  namespaces: readonly string[],
  problems: Problem[],
): Map<string, Lookup> {
  const names = new Map<string, Lookup>();
  const claim = (name: string, lookup: Lookup, at: string): void => {
    const owner = names.get(name)?.type;
    if (!owner) names.set(name, lookup);
    else
      problems.push({
        file: settingsFile(lookup.type),
        at,
        message: `"${name}" already names the type in ${owner.folder}`,
      });
  };
  for (const type of types) claim(type.name, { type }, "name");
  for (const type of types) {
    for (const alias of type.settings.aliases ?? []) {
      const split = splitVersionedName(alias);
      // An alias such as `orders@2-eu` is a whole name, unless the type has that pre-release.
      const isWhole = split.version !== undefined && isPreRelease(split.version) && !findVersion(type, split.version);
      const { name, version } = isWhole ? { name: alias, version: undefined } : split;
      if (version !== undefined && !findVersion(type, version)) {
        problems.push({
          file: settingsFile(type),
          at: "aliases",
          message: `"${alias}" names a version that has no schema`,
        });
      }
      // The type's own name may be given a version too, as after a class was renamed to it.
      const givesOwnVersion = name === type.name && version !== undefined && names.get(name)?.version === undefined;
      if (givesOwnVersion && names.get(name)?.type === type) names.set(name, { type, version });
      else claim(name, { type, version }, "aliases");
    }
  }
  const fullNames = [...names];
  for (const namespace of namespaces) {
    for (const [name, lookup] of fullNames) {
      const rest = name.slice(namespace.length);
      if (!name.startsWith(namespace) || !NAMESPACE_SEPARATOR.test(rest)) continue;
      const short = rest.replace(NAMESPACE_SEPARATOR, "");
      if (!names.has(short)) names.set(short, lookup);
    }
  }
  return names;
}

export function settingsFile({ folder }: Pick<RegisteredType, "folder">): string {
  return `${folder}/type.json`;
}
