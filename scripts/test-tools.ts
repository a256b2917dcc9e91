import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

/** The sbin folder of a RabbitMQ to test on in place of the packaged one. */
const OWN_RABBITMQ = process.env.UPCASTER_TEST_RABBITMQ_SBIN;
if (OWN_RABBITMQ && !existsSync(join(OWN_RABBITMQ, "rabbitmq-server")))
  throw new Error(
    `UPCASTER_TEST_RABBITMQ_SBIN must be the folder that holds rabbitmq-server, and ${OWN_RABBITMQ} does not`,
  );

/** Debian's rabbitmq-server on the PATH switches user; the one in its own folder does not. */
const FOLDERS = [resolve(OWN_RABBITMQ || "/usr/lib/rabbitmq/bin"), ...(process.env.PATH ?? "").split(delimiter)];

/** Without these no `*.broker.test.ts` can run. Any other package serves only some tests, which skip themselves. */
export const BROKER_PACKAGES = ["rabbitmq-server", "redis-server", "openssl"];
export const JAVA_CLIENT_JARS = ["amqp-client", "slf4j-api", "slf4j-nop"].map((name) => `/usr/share/java/${name}.jar`);

export function findProgram(name: string): string | undefined {
  return FOLDERS.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function findPythonWithPika(): string | undefined {
  return ["/usr/bin/python3", "python3"].find((python) => spawnSync(python, ["-c", "import pika"]).status === 0);
}

/** The Debian packages that the tests need and this machine lacks. */
export function missingPackages(): string[] {
  const present = {
    ...Object.fromEntries([...BROKER_PACKAGES, "chromium"].map((name) => [name, findProgram(name)])),
    "python3-pika": findPythonWithPika(),
    "default-jdk-headless": findProgram("javac"),
    maven: findProgram("mvn"),
    "librabbitmq-client-java": JAVA_CLIENT_JARS.every((jar) => existsSync(jar)),
  };
  return Object.entries(present).flatMap(([name, isThere]) => (isThere ? [] : name));
}
