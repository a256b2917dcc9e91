import { findVersion, type TypeVersion } from "./registry.ts";

export function statusOf(version: TypeVersion): "current" | "deprecated" | "retired" {
  const { type } = version;
  const isIn = (listed: readonly string[] = []): boolean => listed.some((each) => findVersion(type, each) === version);
  return isIn(type.settings.retired) ? "retired" : isIn(type.settings.deprecated) ? "deprecated" : "current";
}
