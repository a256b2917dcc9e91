import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { delimiter } from "node:path";
import { mavenClassPath } from "../scripts/maven.ts";
import { SHOP } from "./orders.ts";
import { folderOf, peerPath, type Running, start } from "./processes.ts";

const SHARED = [
  "com.fasterxml.jackson.core:jackson-databind:2.22.4",
  "com.networknt:json-schema-validator:2.0.8",
  "org.slf4j:slf4j-api:2.0.20",
  "org.slf4j:slf4j-simple:2.0.20",
];

export const CAMEL = ["org.apache.camel:camel-main:4.17.0", "org.apache.camel:camel-spring-rabbitmq:4.17.0"];
export const STREAMS = ["org.apache.kafka:kafka-streams:4.1.0"];

/** Compiles a class of peers/ with the migration, and gives the function that starts it. */
export function compilePeer(main: string, libraries: readonly string[]): (...args: string[]) => Running {
  const artifacts = [...SHARED, ...libraries];
  const jars = mavenClassPath(
    `peer-${createHash("sha256").update(artifacts.join()).digest("hex").slice(0, 12)}`,
    artifacts,
  );
  if (!jars) throw new Error(`${main} needs Java and Maven: apt-get install default-jdk-headless maven`);
  const classes = folderOf({});
  const sources = [main, "OrderMigration"].map((name) => peerPath(`${name}.java`));
  execFileSync("javac", ["-cp", jars, "-d", classes, ...sources], { stdio: "inherit" });
  const flags = process.env.PEER_JVM_FLAGS?.split(" ").filter(Boolean) ?? [];
  const java = [...flags, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classes + delimiter + jars];
  return (...args) => start([...java, main, SHOP, ...args], "java");
}
