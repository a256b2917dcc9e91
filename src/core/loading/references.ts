import { posix } from "node:path";
import { unescape as unescapeUri } from "node:querystring";

const VALUE = String.raw`["']?\s*:\s*(?:[>|]-?\s+|&\S+\s+)?(?:"([^"#]*)|'([^'#]*)|([^\s#,}]*))`;
const REFERENCE = new RegExp(String.raw`\$(?:ref|schema)${VALUE}`, "g");
const ID = new RegExp(String.raw`\bid${VALUE}`, "g");

/** The last part of each address that these JSON or YAML texts refer to. They are not parsed, and may be faulty. */
export function referredNames(texts: readonly string[]): Set<string> {
  return new Set(texts.flatMap((text) => lastParts(text, REFERENCE)));
}

/** The last part of each `$id` in the text. */
export function idNames(text: string): string[] {
  return lastParts(text, ID);
}

/**
 * Passes to `add` each of the `candidates` that `files` refer to, directly or through those that `add` puts among them.
 * Other YAML in the folder, such as a config with its passwords, must stay out of a release.
 */
export function addReferred(
  files: Readonly<Record<string, string>>,
  candidates: readonly string[],
  add: (file: string) => void,
): void {
  const left = new Set(candidates);
  for (let texts = Object.values(files); left.size > 0 && texts.length > 0; ) {
    const names = referredNames(texts.filter((text) => /\.ya?ml/i.test(text)));
    const found = [...left].filter((file) => names.has(posix.basename(file)));
    for (const file of found) {
      left.delete(file);
      add(file);
    }
    texts = found.flatMap((file) => files[file] ?? []);
  }
}

function lastParts(text: string, pattern: RegExp): string[] {
  return Array.from(text.matchAll(pattern), ([, double, single, plain]) =>
    unescapeUri(posix.basename(double ?? single ?? plain ?? "")),
  ).filter(Boolean);
}
