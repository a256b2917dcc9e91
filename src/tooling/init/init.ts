import { join } from "node:path";
import { SetupError } from "../../base/problems.ts";
import { outdatedFiles, writeGenerated } from "../codegen/files.ts";
import { exists, writeProjectFile } from "../write-file.ts";
import { editorSchemas } from "./editor-schemas.ts";
import { EDITOR_FOLDER, STARTER_FILES, SUPPORTING_FILES } from "./starter.ts";

export interface InitReport {
  written: string[];
  /** Supporting files that were there already. */
  kept: string[];
}

/** Makes a project in `dir`. Throws a SetupError, before writing anything, when it would replace a file. */
export async function initProject(dir: string): Promise<InitReport> {
  const generated = join(dir, "schemas", "generated.ts");
  const own = [...under(dir, STARTER_FILES), ...under(join(dir, EDITOR_FOLDER), await editorSchemas())];
  // Example types do not belong in a registry that someone already keeps.
  const taken = [join(dir, "schemas"), ...own.map(([file]) => file)].filter(exists);
  if (taken.length > 0) {
    throw new SetupError(taken.map((file) => ({ file, message: "already exists, so nothing was written" })));
  }
  const supporting = under(dir, SUPPORTING_FILES);
  const kept = supporting.map(([file]) => file).filter(exists);
  const files = [...own, ...supporting.filter(([file]) => !kept.includes(file))];
  for (const [file, text] of files) writeProjectFile(file, text);
  writeGenerated(outdatedFiles(join(dir, "schemas"), generated, false), generated);
  return { written: [...files.map(([file]) => file), generated], kept };
}

/** Replaces the editor's schemas in `dir` with those of this release. */
export async function refreshEditorSchemas(dir: string): Promise<InitReport> {
  const files = under(join(dir, EDITOR_FOLDER), await editorSchemas());
  for (const [file, text] of files) writeProjectFile(file, text, true);
  return { written: files.map(([file]) => file), kept: [] };
}

function under(dir: string, files: Readonly<Record<string, string>>): [file: string, text: string][] {
  return Object.entries(files).map(([file, text]) => [join(dir, file), text]);
}
