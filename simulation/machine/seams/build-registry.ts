import type { Problem } from "../../../src/base/problems.ts";
import { buildRegistry as build, type RegistrySource } from "../../../src/core/loading/build.ts";
import type { Registry } from "../../../src/core/registry/registry.ts";
import { USER_FUNCTIONS } from "./importer.ts";

const built = new Map<string, unknown>();

/** Compiles each registry once. Histories start thousands of processes on the same few. */
export function buildRegistry<Objects>(source: RegistrySource, problems: Problem[] = []): Registry<Objects> {
  let isShareable = problems.length === 0;
  const key = JSON.stringify(source, (_name, value) => {
    if (value instanceof Map) return [...value];
    if (typeof value !== "function") return value;
    isShareable &&= USER_FUNCTIONS.has(value);
    return String(value);
  });
  if (!isShareable) return build(source, problems);
  if (!built.has(key)) built.set(key, build(source));
  return built.get(key) as Registry<Objects>;
}
