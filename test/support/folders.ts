import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { writeFiles } from "./write-files.ts";

/** A folder that is removed when the test ends, holding `files`. */
export function folderWith(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), "upcaster-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  writeFiles(dir, files);
  return dir;
}

export { writeFiles };

/** A message record with the worker's own tags. */
export function record(type, data, properties = {}, headers = {}) {
  return { properties: { type, ...properties }, headers, body: typeof data === "string" ? data : JSON.stringify(data) };
}

export function ndjson(records) {
  return records.map((each) => `${JSON.stringify(each)}\n`).join("");
}

/** The message records that a folder destination has written, in order. */
export function recordsIn(dir) {
  const files = existsSync(dir)
    ? readdirSync(dir).filter((name) => name.endsWith(".ndjson") && !name.startsWith("."))
    : [];
  const lines = files.sort().flatMap((name) => readFileSync(join(dir, name), "utf8").split("\n"));
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}
