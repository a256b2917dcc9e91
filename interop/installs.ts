import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { run } from "./programs.ts";

const PIP = ["python3", "-m", "pip", "install", "--disable-pip-version-check", "--no-deps", "--no-compile"];
const COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies";

/** Installs into `folder` afresh, unless that was done for the same `list` of packages. */
export async function installOnce(list: string, folder: string, command: string[]): Promise<void> {
  const [wanted, mark] = [
    readFileSync(join(import.meta.dirname, list)),
    join(import.meta.dirname, folder, ".installed"),
  ];
  if (existsSync(mark) && readFileSync(mark).equals(wanted)) return;
  rmSync(dirname(mark), { recursive: true, force: true });
  mkdirSync(dirname(mark), { recursive: true });
  await run(command);
  writeFileSync(mark, wanted);
}

/** Installs exactly the packages of `name/requirements.txt`, and none that they depend on. */
export function installPython(name: string, folder = `${name}/var`): Promise<void> {
  const list = `${name}/requirements.txt`;
  return installOnce(list, folder, [...PIP, "--target", folder, "--requirement", list]);
}

/** Copies the dependencies of `name/pom.xml` to `name/var/jars`. */
export function installJars(name: string): Promise<void> {
  const maven = ["mvn", "--batch-mode", "--quiet", "--file", name, COPY_JARS, "-DoutputDirectory=var/jars"];
  return installOnce(`${name}/pom.xml`, `${name}/var/jars`, maven);
}
