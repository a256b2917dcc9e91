import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { SetupError } from "../../base/problems.ts";
import type { CoreExtensions } from "../../core/loading/extensions.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { loadSchemasOnly } from "../schemas-only.ts";
import { writeProjectFile } from "../write-file.ts";
import { GENERATED_HEADER } from "./generate.ts";
import { generateAfter } from "./kept-names.ts";
import { quoted } from "./syntax.ts";

/** The files that are missing or out of date, with what they should hold. Throws a SetupError. */
export function outdatedFiles(
  dir: string,
  out: string,
  withModels: boolean,
  extensions: CoreExtensions = {},
): Map<string, string> {
  const present = existsSync(out) ? decodeText(readFileSync(out)).replaceAll("\r\n", "\n") : "";
  if (present && !present.includes(GENERATED_HEADER)) {
    throw new SetupError([{ file: out, message: "was not written by upcaster codegen; choose another --out" }]);
  }
  const schemas = loadSchemasOnly(dir, extensions);
  const registryPath = pathBetween(dirname(out), dir);
  const files = new Map<string, string>();
  const modelFiles = new Map(schemas.modelFiles);
  for (const [{ folder }, name] of withModels ? generateAfter(present, schemas, registryPath).classes : []) {
    if (modelFiles.has(folder)) continue;
    modelFiles.set(folder, `${folder}/model.ts`);
    const from = pathBetween(join(dir, folder), out)
      .replace(/^(?!\.\.\/)/, "./")
      .replace(/ts$/, "js");
    files.set(join(dir, folder, "model.ts"), `export { ${name} as default } from ${quoted(from)};\n`);
  }
  const { text } = generateAfter(present, { ...schemas, modelFiles }, registryPath);
  return text === present ? files : new Map([[out, text], ...files]);
}

export function writeGenerated(files: ReadonlyMap<string, string>, out: string): void {
  for (const [file, text] of files) writeProjectFile(file, text, file === out);
}

function pathBetween(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, "/");
}
