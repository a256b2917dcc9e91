import { join } from "node:path";
import { editorSchemas } from "../src/tooling/init/editor-schemas.ts";
import { writeProjectFile } from "../src/tooling/write-file.ts";

const folder = process.argv[2] ?? "dist/editor";
for (const [name, text] of Object.entries(await editorSchemas())) writeProjectFile(join(folder, name), text, true);
