import { readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { shortDigest } from "../base/digest.ts";

/** The digest of each file, by its path from the registry folder with `/`. */
export type Digests = ReadonlyMap<string, string>;

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*(["'`])(\.\.?(?:\/[^"'`\n]*)?)\1/g;
const TYPE_IMPORT =
  /^\s*(?:import|export)\s+type\s+(?:\{[^}]*\}|\*(?:\s*as\s+[\w$]+)?|[\w$]+)\s*from\s*["'][^"'\n]*["']/gm;
const EXTENSIONS = [".js", ".mjs", ".cjs", ".ts", ".tsx", ".mts", ".cts", ".json"];

/**
 * A module and all that it imports from the registry folder, directly or not; for a module outside it, from anywhere
 * but packages. Nothing is run. Imports are found
 * in the text, so the answer does not depend on the version of Node or of the transpiler.
 */
export function codeDigests(dir: string, modelFile: string): Digests {
  const digests = new Map<string, string>();
  const files = new Set([modelFile]);
  const isOutside = modelFile.startsWith("../");
  for (const file of files) {
    const text = readFileSync(join(dir, file), "utf8")
      .replace(/^\ufeff/, "")
      .replace(/\r\n?/g, "\n");
    digests.set(file, shortDigest(text, 64, "hex"));
    if (file.endsWith(".json")) continue;
    for (const [, , specifier] of text.replace(TYPE_IMPORT, "").matchAll(RELATIVE_IMPORT)) {
      const path = posix.join(posix.dirname(file), specifier as string);
      const isCounted = path.split("/").every((part) => part !== "node_modules" && (isOutside || part !== ".."));
      for (const imported of isCounted ? filesMeant(dir, path) : []) files.add(imported);
    }
  }
  return digests;
}

/** The same on every machine, wherever the folder is and whatever its line ends. */
export function codeHash(digests: Digests): string {
  return shortDigest(JSON.stringify([...digests].sort(([a], [b]) => (a < b ? -1 : 1))), 16, "hex");
}

/** Every file that an import of `path` could resolve to. */
function filesMeant(dir: string, path: string): string[] {
  const isFile = (file: string): boolean => {
    try {
      return statSync(join(dir, file)).isFile();
    } catch {
      return false;
    }
  };
  if (isFile(path)) return [path];
  return [
    path.replace(/\.([cm]?)js$/, ".$1ts"),
    ...EXTENSIONS.flatMap((extension) => [path + extension, posix.join(path, `index${extension}`)]),
  ].filter(isFile);
}
