import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, inject, test } from "vitest";
import { findProgram, JAVA_CLIENT_JARS as JARS } from "../../scripts/test-tools.ts";
import { EXAMPLE_SCHEMAS, runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";
import { takeAllWith } from "../support/outside-clients.ts";

const { url } = inject("rabbitmq");
const hasJava = JARS.every(existsSync) && findProgram("javac");

test.skipIf(!hasJava)("an enum sent by Java's own client comes out of RabbitMQ as a string", async () => {
  const [source, destination] = ["raw", "typed"].map((name) => ({
    transport: "amqp",
    url,
    queue: name + randomUUID(),
  }));
  await promisify(execFile)("java", ["-cp", JARS.join(":"), "examples/java/SendParcel.java", url, source.queue]);
  const dir = folderWith({
    "worker.json": { schemas: EXAMPLE_SCHEMAS, source, destinations: [destination], ops: false },
  });
  expect(await runCli(["run", join(dir, "worker.json"), "--drain"])).toMatchObject({ code: 0 });
  expect(await takeAllWith(destination)).toMatchObject([
    {
      type: "shop.ParcelShipped",
      body: '{"orderId":9007199254740993,"carrier":"courier","shippedAt":"2024-03-09T10:15:30Z","skus":["A-1","B-2"],"weightKg":1.25}',
    },
  ]);
});
