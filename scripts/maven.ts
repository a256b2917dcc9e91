import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { findProgram } from "./test-tools.ts";

function pomOf(artifacts: readonly string[]): string {
  const dependencies = artifacts.map((artifact) => {
    const [group, id, version] = artifact.split(":");
    return `<dependency><groupId>${group}</groupId><artifactId>${id}</artifactId><version>${version}</version></dependency>`;
  });
  return `<project><modelVersion>4.0.0</modelVersion><groupId>upcaster</groupId><artifactId>jars</artifactId><version>1</version>
<dependencies>${dependencies.join("")}</dependencies></project>`;
}

/**
 * The class path of `artifacts` (each `group:id:version`) and all they need. Undefined when they cannot be had.
 * Maven fetches them once for each `name`, so the name must change when they do.
 */
export function mavenClassPath(name: string, artifacts: readonly string[]): string | undefined {
  if (!findProgram("java")) return undefined;
  const jars = join(homedir(), ".cache", "upcaster", name);
  if (!existsSync(jars) && findProgram("mvn")) {
    mkdirSync(dirname(jars), { recursive: true });
    const dir = mkdtempSync(`${jars}-`);
    writeFileSync(join(dir, "pom.xml"), pomOf(artifacts));
    const args = ["-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=jars"];
    const { status } = spawnSync("mvn", args, { cwd: dir, stdio: "inherit" });
    if (status === 0 && !existsSync(jars)) renameSync(join(dir, "jars"), jars);
    rmSync(dir, { recursive: true });
  }
  return existsSync(jars) ? join(jars, "*") : undefined;
}
