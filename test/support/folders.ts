import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";

/** A folder that is removed when the test ends, holding `files`. */
export function folderWith(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), "upcaster-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  writeFiles(dir, files);
  return dir;
}

/** Text and bytes are written as they are, anything else as JSON. */
export function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(
      join(dir, name),
      typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  }
}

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
