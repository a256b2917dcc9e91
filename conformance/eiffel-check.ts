import { join } from "node:path";
import { loadRegistry } from "../src/index.ts";
import { checkRegistry } from "../src/tooling/check/check.ts";
import { eiffelMigrationFiles } from "./eiffel-migrations.ts";
import type { Finding } from "./finding.ts";
import { asVersionFile, inScratchFolder, jsonFiles } from "./scratch.ts";

/** `upcaster check --version-path /meta/version` on all of Eiffel's schemas. The time includes loading them. */
export async function checkEiffelRegistry(dataDir: string): Promise<Finding> {
  const files = { ...jsonFiles(join(dataDir, "eiffel/schemas"), asVersionFile), ...eiffelMigrationFiles() };
  return inScratchFolder(files, async (dir) => {
    const start = performance.now();
    const settings = { tag: { versionPath: "/meta/version" } };
    const { findings, checked } = await checkRegistry(await loadRegistry(dir), { dir, settings });
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    const errors = findings.filter(({ severity }) => severity === "error").length;
    const gaps = findings.filter(({ kind }) => kind === "not-generated").length;
    return {
      name: "Check of Eiffel's registry",
      ok: checked.generated > 0 && gaps === 0,
      detail: `${checked.versions} versions, ${checked.generated} generated messages, ${errors} errors, ${gaps} constructs not generated, ${seconds} s`,
    };
  });
}
