import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");

export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).flatMap((file) =>
    file.endsWith(".md") ? `docs/${file}` : [],
  ),
];

export function textOf(page) {
  return readFileSync(join(ROOT, page), "utf8");
}

/** A page's fenced blocks. `label` is what follows the language on the fence: `title="FILE"` gives `file`. */
export function blocksOf(page) {
  return Array.from(textOf(page).matchAll(/^```(\w*) ?(.*)\n([\s\S]*?)^```$/gm), ([, language, label, text]) => ({
    language,
    label,
    file: /^title="(.*)"$/.exec(label)?.[1],
    text,
  }));
}
