import type { Registry } from "../registry/registry.ts";
import { isPreRelease, PRE_RELEASE, splitPreRelease, VERSION_NUMBERS } from "../registry/version.ts";

/**
 * The expressions for `tag.pattern`, in the order to try them. The `-eu` of `1.0.0-eu` may be a pre-release or belong to
 * the rest of the pattern, so registered pre-releases come first, then plain numbers, and last any other pre-release.
 */
export function compilePatterns(patterns: readonly string[], { types }: Registry): RegExp[] {
  if (patterns.length === 0) return [];
  const registered = new Set(
    types.flatMap(({ versions }) => versions.map(({ version }) => version).filter(isPreRelease)),
  );
  const spellings = [...registered].sort((a, b) => b.length - a.length).map(anySpelling);
  const versions = [
    ...(spellings.length > 0 ? [String.raw`(?<!\d[.-]?)(?:${spellings.join("|")})(?![A-Za-z\d]|\.\d)`] : []),
    VERSION_NUMBERS,
    String.raw`\d+\.\d+\.\d+${PRE_RELEASE}`,
  ];
  return versions.flatMap((version) => patterns.map((pattern) => compile(pattern, version)));
}

function anySpelling(version: string): string {
  const [numbers, suffix] = splitPreRelease(version);
  return `${numbers.replace(/(?:[.-]0)+$/, "").replace(/[.-]/g, "[.-]")}(?:[.-]0)*${suffix.replaceAll(".", "\\.")}`;
}

function compile(pattern: string, version: string): RegExp {
  // Lazy, so that `{type}{version}` leaves all of `12` to the version.
  const placeholders: Record<string, string> = { "{type}": "(.+?)", "{version}": `(?<version>${version})`, "*": ".*?" };
  const source = pattern.replace(
    /\{type\}|\{version\}|[\^$\\.*+?()[\]{}|/]/g,
    (token) => placeholders[token] ?? `\\${token}`,
  );
  return new RegExp(`^${source}$`, "s");
}
