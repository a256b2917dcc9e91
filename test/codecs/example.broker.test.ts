import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "amqplib";
import { expect, inject, onTestFinished, test } from "vitest";
import { runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";

const { url } = inject("rabbitmq");

// One payment, spelled by hand from each format's specification.
const hex = (...parts) => Buffer.from(parts.join(""), "hex");
const text = (value) => Buffer.from(value).toString("hex");
const AVRO = hex(
  "feffffffffffffffff01",
  "02",
  "10",
  "016345785d89fff6",
  "f882d7c8cdb2929b31",
  "02",
  "06",
  text("007"),
  "00",
);
const PROTOBUF = hex(
  "08ffffffffffffffff7f",
  `1208${text("transfer")}`,
  `1a12${text("999999999999999.90")}`,
  "220b08c2bbbacd0610bc99ef3a",
  `2a03${text("007")}`,
);

test("the example gives each consumer its format and version, whichever a producer sent", async () => {
  const dir = folderWith({});
  cpSync("examples/formats", dir, { recursive: true });
  const connection = await connect(url);
  onTestFinished(() => connection.close());
  const channel = await connection.createConfirmChannel();
  const run = async (...messages) => {
    await channel.assertQueue("payments.raw");
    for (const [body, options] of messages) channel.sendToQueue("payments.raw", body, options);
    await channel.waitForConfirms();
    expect(await runCli(["run", "worker.yaml", "--drain"], { cwd: dir, env: { AMQP_URL: url } })).toMatchObject({
      code: 0,
    });
  };
  const bodiesIn = async (queue, contentType) => {
    const taken = await channel.get(queue, { noAck: true });
    if (!taken) return [];
    expect(taken.properties).toMatchObject({ type: "shop.Payment", contentType });
    return [taken.content, ...(await bodiesIn(queue, contentType))];
  };

  await run(
    [readFileSync(join(dir, "payment.xml")), {}],
    [AVRO, { type: "shop.Payment@2", contentType: "avro/binary" }],
    [PROTOBUF, { type: "shop.Payment@3", contentType: "application/x-protobuf" }],
  );

  expect(await bodiesIn("payments.protobuf", "application/x-protobuf")).toEqual([PROTOBUF, PROTOBUF, PROTOBUF]);
  expect(await bodiesIn("payments.avro", "avro/binary")).toEqual([AVRO, AVRO, AVRO]);
  const leaves = (body) =>
    Object.fromEntries(Array.from(`${body}`.matchAll(/<(\w+)>([^<]+)<\//g), (at) => at.slice(1)));
  const documents = await bodiesIn("payments.xml", "application/xml");
  expect(documents.map(String)).toEqual(Array(3).fill(expect.stringMatching(/<\/Payment>\s*$/)));
  expect(documents.map(leaves)).toEqual(
    Array(3).fill({
      Id: "9223372036854775807",
      Method: "1",
      Amount: expect.stringMatching(/^999999999999999\.90?$/),
      PaidAt: expect.stringMatching(/^2026-03-09T10:15:30\.12345670*Z$/),
      Invoice: "007",
    }),
  );
});
