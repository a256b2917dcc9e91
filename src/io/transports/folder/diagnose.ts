import { existsSync } from "node:fs";
import type { Finding } from "../../finding.ts";
import { checkWritableFolder } from "../../writable.ts";
import { messageFiles } from "./listing.ts";

export async function diagnoseFolder(path: string): Promise<Finding[]> {
  checkWritableFolder(path);
  if (!existsSync(path)) return [{ level: "warning", message: `${path} does not exist; the worker will create it` }];
  return [{ level: "ok", message: `${path} can be written (files: ${(await messageFiles(path)).length})` }];
}
