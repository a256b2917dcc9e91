import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeFiles } from "../support/folders.ts";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The compiler's complaints about the TypeScript in `dir`, with "upcaster" as the built package. */
export function compilerErrors(dir, project = undefined) {
  mkdirSync(join(dir, "node_modules"), { recursive: true });
  symlinkSync(inProject(""), join(dir, "node_modules/upcaster"), "junction");
  const compilerOptions = {
    target: "es2023",
    module: "nodenext",
    types: ["node"],
    typeRoots: [inProject("node_modules/@types")],
    ...Object.fromEntries(
      [
        ...["strict", "noEmit", "skipLibCheck", "exactOptionalPropertyTypes", "noUncheckedIndexedAccess"],
        ...["noUnusedLocals", "noImplicitOverride", "verbatimModuleSyntax", "erasableSyntaxOnly", "declaration"],
      ].map((option) => [option, true]),
    ),
  };
  if (!project) writeFiles(dir, { "package.json": { type: "module" }, "tsconfig.json": { compilerOptions } });
  const tsc = inProject("node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, "-p", "."], { cwd: dir, encoding: "utf8" });
  return status === 0 ? "" : `exit ${status}\n${stdout}${stderr}`;
}
