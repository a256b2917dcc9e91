import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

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
