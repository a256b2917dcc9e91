import { SetupError } from "../../base/problems.ts";
import { didYouMean } from "../../base/suggest.ts";
import type { Registry } from "../../core/registry/registry.ts";

/** Whether the type of this name is to be checked. */
export type TypeFilter = (name: string) => boolean;

/** Each pattern is a name or alias, or has `*` for any text. Throws a SetupError for one that picks no type. */
export function typeFilter(registry: Registry, patterns: readonly string[]): TypeFilter {
  const names = registry.types.map(({ name }) => name);
  const filters = patterns.map((pattern): TypeFilter => {
    const named = registry.find(pattern)?.type.name;
    const parts = pattern.split("*").map((part) => part.replace(/[\\^$.+?()[\]{}|]/g, "\\$&"));
    const expression = new RegExp(`^${parts.join(".*")}$`, "s");
    return (name) => name === named || expression.test(name);
  });
  const problems = patterns
    .filter((_pattern, index) => !names.some(filters[index] as TypeFilter))
    .map((pattern) => ({ file: `--type ${pattern}`, message: `matches no type.${didYouMean(pattern, names)}` }));
  if (problems.length > 0) throw new SetupError(problems);
  return (name) => filters.length === 0 || filters.some((filter) => filter(name));
}
