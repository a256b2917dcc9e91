// Writes the pages in docs/reference from the config's shapes and the command line's definition.
import { writeFileSync } from "node:fs";
import { referencePages } from "./reference/pages.ts";

for (const [path, text] of Object.entries(await referencePages())) {
  writeFileSync(new URL(`../${path}`, import.meta.url), text);
  console.log(`Wrote ${path}`);
}
