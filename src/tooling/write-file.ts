import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../base/fault.ts";
import { SetupError } from "../base/problems.ts";

/** Creates the file and its folder. An existing file is replaced only with `replace`. Throws a SetupError. */
export function writeProjectFile(file: string, text: string, replace = false): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: replace ? "w" : "wx" });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    const exists = code === "EEXIST" && syscall === "open";
    const message = exists ? "already exists; add --force to replace it" : `cannot be written: ${messageOf(error)}`;
    throw new SetupError([{ file, message }]);
  }
}

/** A path that cannot be looked at counts as free; writing to it then names the cause. */
export function exists(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}
