import { lastSegment } from "../base/suggest.ts";
import { getOwn } from "../core/json/value.ts";
import type { TypeVersion } from "../core/registry/registry.ts";

const PLACEHOLDER = /\{\{\s*([^{}]*?)\s*\}\}|\{([^{}]*)\}/g;

/** Fills in `{type}`, `{name}`, `{version}` and `{constants.KEY}`. Throws an Error that names an unknown placeholder. */
export function fillRouteTemplate(template: string, { type, version }: TypeVersion): string {
  const builtIn = { type: type.name, name: lastSegment(type.name), version };
  return template.replace(PLACEHOLDER, (written, doubled: string | undefined, single: string) => {
    const key = doubled ?? single;
    const value = getOwn(builtIn, key) ?? getOwn(type.settings.constants ?? {}, key.replace(/^constants\./, ""));
    if (value !== undefined) return String(value);
    throw new Error(`${written} is not {type}, {name}, {version} or one of the "constants" of ${type.name}`);
  });
}
