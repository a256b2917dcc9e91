import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { findProgram } from "./test-tools.ts";

const VERSION = "4.1.0";
const JARS = join(homedir(), ".cache", "upcaster", `kafka-${VERSION}`);
const POM = `<project><modelVersion>4.0.0</modelVersion><groupId>upcaster</groupId><artifactId>kafka</artifactId><version>1</version>
<dependencies><dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${VERSION}</version></dependency></dependencies></project>`;

/** The class path of Apache Kafka's broker and client, which Maven fetches once. Undefined when they cannot be had. */
export function kafkaClassPath(): string | undefined {
  if (!findProgram("java")) return undefined;
  if (!existsSync(JARS) && findProgram("mvn")) {
    mkdirSync(dirname(JARS), { recursive: true });
    const dir = mkdtempSync(`${JARS}-`);
    writeFileSync(join(dir, "pom.xml"), POM);
    const args = ["-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=jars"];
    const { status } = spawnSync("mvn", args, { cwd: dir, stdio: "inherit" });
    if (status === 0 && !existsSync(JARS)) renameSync(join(dir, "jars"), JARS);
    rmSync(dir, { recursive: true });
  }
  return existsSync(JARS) ? join(JARS, "*") : undefined;
}
