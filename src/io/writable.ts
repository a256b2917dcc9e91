import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname } from "node:path";

/** Throws unless files can be made in `folder`, or it can be made itself. Creates nothing. */
export function checkWritableFolder(folder: string): void {
  let nearest = folder;
  while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) throw new Error(`${nearest} is a file, not a folder`);
  accessSync(nearest, constants.R_OK | constants.W_OK | constants.X_OK);
}
