import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeFiles } from "../test/support/write-files.ts";

/** Runs `use` on a temporary folder that holds `files`. */
export async function inScratchFolder<T>(files: Record<string, unknown>, use: (dir: string) => Promise<T>): Promise<T> {
  const dir = mkdtempSync(join(tmpdir(), "upcaster-"));
  try {
    writeFiles(dir, files);
    return await use(dir);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

/** The text of every JSON file below `dir`, under the path that `place` gives it. */
export function jsonFiles(dir: string, place: (path: string) => string): Record<string, string> {
  const paths = readdirSync(dir, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".json"));
  return Object.fromEntries(paths.map((path) => [place(path), readFileSync(join(dir, path), "utf8")]));
}

/** `Type/1.0.0.json` becomes `Type/v1.0.0.schema.json`. */
export function asVersionFile(path: string): string {
  return path.replace(/([^/]+)\.json$/, "v$1.schema.json");
}
