// Runs each program in programs/ against a throwaway RabbitMQ, and writes what it sent to fixtures/.
// Usage: npx tsx test/conventions/capture.ts [NAME…]. docs/measurements/frameworks.md lists the packages that this needs.
import { execFileSync } from "node:child_process";
import { copyFileSync, cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { connect } from "amqplib";
import { startRabbitMq } from "../support/servers.ts";
import { takeRecords } from "../support/take-records.ts";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "upcaster-capture-"));
const run = (program, ...args) => execFileSync(program, args, { cwd: scratch, stdio: "inherit", timeout: 300_000 });

const JARS =
  "jackson-core jackson-databind jackson-annotations jackson-datatype-joda joda-time amqp-client slf4j-api slf4j-nop";
const PROGRAMS = {
  celery: (...args) => run("/usr/bin/python3", here("programs/celery_producer.py"), ...args),
  jackson(...args) {
    const classPath = [".", ...JARS.split(" ").map((jar) => `/usr/share/java/${jar}.jar`)].join(":");
    run("javac", "-encoding", "UTF-8", "-cp", classPath, "-d", ".", here("programs/JacksonProducer.java"));
    run("java", "-cp", classPath, "com.example.shop.JacksonProducer", ...args);
  },
  "json-net"(...args) {
    copyFileSync("/usr/lib/cli/Newtonsoft.Json-5.0/Newtonsoft.Json.dll", join(scratch, "Newtonsoft.Json.dll"));
    run(
      "mcs",
      "-r:Newtonsoft.Json.dll",
      "-r:RabbitMQ.Client.dll",
      "-out:Example.Shop.exe",
      here("programs/JsonNetProducer.cs"),
    );
    run("mono", "Example.Shop.exe", ...args);
  },
  symfony: (...args) => run("php", here("programs/symfony_producer.php"), ...args),
  nestjs(...args) {
    cpSync(here("programs/nestjs"), scratch, { recursive: true });
    run("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund");
    run(process.execPath, "producer.js", ...args);
  },
};

async function capture(name, url) {
  const queue = `from-${name}`;
  const connection = await connect(`${url}?heartbeat=0`);
  const channel = await connection.createChannel();
  await channel.assertQueue(queue);
  await channel.bindQueue(queue, "amq.direct", queue);
  await connection.close();
  PROGRAMS[name](url, queue);

  const lines = await takeRecords(url, queue);
  writeFileSync(here(`fixtures/${name}.ndjson`), lines.join(""));
  console.error(`${name}: ${lines.length} messages`);
}

const broker = await startRabbitMq();
try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PROGRAMS)) {
    await capture(name, broker.url).catch((error) => {
      console.error(`${name}: ${error.message}`);
      process.exitCode = 1;
    });
  }
} finally {
  await broker.stop();
  rmSync(scratch, { recursive: true, force: true });
}
