import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Debian's rabbitmq-server on the PATH switches user; the one in its own folder does not. */
const FOLDERS = ["/usr/lib/rabbitmq/bin", ...(process.env.PATH ?? "").split(delimiter)];

export function findProgram(name: string): string | undefined {
  return FOLDERS.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function findPythonWithPika(): string | undefined {
  return ["/usr/bin/python3", "python3"].find((python) => spawnSync(python, ["-c", "import pika"]).status === 0);
}

/** The Debian packages that the broker tests need and this machine lacks. */
export function missingPackages(): string[] {
  const programs = ["rabbitmq-server", "redis-server", "openssl"].filter((name) => !findProgram(name));
  return findPythonWithPika() ? programs : [...programs, "python3-pika"];
}
