import { join } from "node:path";
import { installJars, installPython } from "../installs.ts";
import { run } from "../programs.ts";

/** Resolves with the lines that the program printed, and rejects when it fails. */
export type Runner = (program: string, ...args: string[]) => Promise<string[]>;

/**
 * Installs `interop/formats/NAME/requirements.txt`, which must pin every package that is needed, into that folder's
 * `var/`. The result runs a script of the folder.
 */
export async function python(name: string): Promise<Runner> {
  const packages = `formats/${name}/var/python`;
  await installPython(`formats/${name}`, packages);
  const env = { PYTHONPATH: packages, PYTHONUTF8: "1", PYTHONDONTWRITEBYTECODE: "1" };
  return (script, ...args) => run(["python3", join(import.meta.dirname, name, script), ...args], env);
}

/**
 * Installs the dependencies of `interop/formats/NAME/pom.xml` into that folder's `var/`, and compiles `sources`, which
 * are absolute or in the folder. The result runs a class by its name.
 */
export async function java(name: string, sources: readonly string[]): Promise<Runner> {
  const folder = `formats/${name}`;
  await installJars(folder);
  const classPath = ["-cp", `${folder}/var/classes:${folder}/var/jars/*`];
  const files = sources.map((file) => (file.startsWith("/") ? file : `${folder}/${file}`));
  await run(["javac", "-encoding", "UTF-8", ...classPath, "-d", `${folder}/var/classes`, ...files]);
  const options = ["-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8"];
  return (main, ...args) => run(["java", ...options, ...classPath, main, ...args]);
}
