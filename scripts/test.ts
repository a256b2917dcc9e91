import { spawnSync } from "node:child_process";
import { kafkaClassPath } from "./test-kafka.ts";
import { BROKER_PACKAGES, findProgram, missingPackages } from "./test-tools.ts";

function run(command: string, args: string[], env: NodeJS.ProcessEnv = {}): boolean {
  return (
    spawnSync(command, args, { stdio: "inherit", env: { ...process.env, ...env }, shell: process.platform === "win32" })
      .status === 0
  );
}

if (missingPackages().length > 0 && process.getuid?.() === 0 && findProgram("apt-get")) {
  run("apt-get", ["update", "-qq"]);
  run("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...missingPackages()], {
    DEBIAN_FRONTEND: "noninteractive",
  });
}
const missing = missingPackages();
const lacksBrokers = missing.some((name) => BROKER_PACKAGES.includes(name));
const withoutBrowser = missing.includes("chromium") ? ["--exclude", "test/dashboard/*.broker.test.ts"] : [];
const lacksKafka = !findProgram("javac") || !kafkaClassPath();
const vitestArgs = [
  "vitest",
  "run",
  ...(lacksBrokers ? ["--project", "plain"] : ["--project", "plain", "--project", "brokers", ...withoutBrowser]),
  ...process.argv.slice(2),
];
const isBuilt = process.env.UPCASTER_TEST_BUILT !== undefined || run("npm", ["run", "--silent", "build"]);
const passed = isBuilt && run("npx", vitestArgs, { UPCASTER_TEST_BUILT: "1" });
if (missing.length > 0) {
  console.error(
    `Skipped ${lacksBrokers ? "every *.broker.test.ts" : "some tests"}. To run everything: sudo apt-get install ${missing.join(" ")}`,
  );
}
if (lacksKafka)
  console.error("Skipped test/transports/kafka.test.ts, which needs a JDK, and Maven to fetch Apache Kafka.");
process.exitCode = passed && !(process.env.CI && (missing.length > 0 || lacksKafka)) ? 0 : 1;
