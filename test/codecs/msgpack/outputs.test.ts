import { deflateSync, inflateSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { senderOf } from "../../original/support.ts";
import { objectOf, springBatch } from "../support.ts";
import { hexOf, migrating, PACKED, packed } from "./support.ts";

const TWO = "cb 4000000000000000";
const TIME = "d7 ff 00000004 00000001";
const rename = (path, to) => ({ op: "rename", path, to });
const properties = { ...PACKED, type: "T" };
const shown = ({ body, fault }) => fault ?? hexOf(body);

async function expectOriginal(source, steps, expected, schema = {}) {
  const { send } = await senderOf([migrating(steps, schema)]);
  expect(shown(send({ body: packed(source), properties }))).toEqual(hexOf(packed(expected)));
}

test("a float beyond 2^53 is not written as the integer that its shortest digits spell", async () => {
  const body = packed("81 'w' cb 43e0000000000000");
  const { send } = await senderOf([migrating([])], { destination: { output: "plain", format: "msgpack" } });
  expect(shown(send({ body, properties }))).toEqual(hexOf(body));
});

describe("output: original", () => {
  test("keeps the bytes of a message that needs no change", async () => {
    const body = packed("de 0001 d9 01 61 cd 0001");
    const { send } = await senderOf([migrating([])]);
    expect(send({ body, properties, headers: { "x-schema-version": "2" } }).body).toBe(body);
  });

  test.each([
    ["a bin and the text that reads alike", "c4 02 00ff", "'AP8='"],
    ["a timestamp and the text that reads alike", TIME, "'1970-01-01T00:00:01.000000001Z'"],
    ["2.0 and 2", TWO, "02"],
    ["floats of two widths", "ca 3f000000", "cb 3fe0000000000000"],
    ["integer keys and text keys", "82 09 01 03 02", "82 '9' 01 '3' 02"],
  ])("tells %s apart once they have changed places", async (_name, first, second) => {
    const steps = [rename("/a", "c"), rename("/b", "a"), { op: "move", from: "/c", to: "/in/b" }];
    await expectOriginal(`82 'a' ${first} 'b' ${second}`, steps, `82 'a' ${second} 'in' 81 'b' ${first}`);
  });

  test("follows values in lists, and copies", () =>
    expectOriginal(
      `81 'l' 92 81 'a' ${TWO} 81 'a' 02`,
      [rename("/l/*/a", "b"), { op: "copy", from: "/l", to: "/m" }],
      `82 'l' 92 81 'b' ${TWO} 81 'b' 02 'm' 92 81 'b' ${TWO} 81 'b' 02`,
    ));

  test("leaves text as text, and asks the schema about new values and about 2.0 for an integer", () =>
    expectOriginal(
      `82 'at' '1970-01-01T00:00:01Z' 'n' ${TWO}`,
      [{ op: "set", path: "/key", value: "AP8=" }],
      "83 'at' '1970-01-01T00:00:01Z' 'n' 02 'key' c4 02 00ff",
      objectOf({ at: { format: "date-time" }, n: { type: "integer" }, key: { contentEncoding: "base64" } }),
    ));

  test("writes a word that replaces bytes as text, and widens a float32 that no longer holds its value", () =>
    expectOriginal(
      "82 'a' c4 01 01 'b' ca 3f000000",
      [
        { op: "compute", path: "/a", expr: "value == 'AQ==' ? 'paid' : 'open'" },
        { op: "compute", path: "/b", expr: "value - 0.3765432109" },
      ],
      "82 'a' 'paid' 'b' cb 3fbf9add37a756df",
    ));

  test("does not take a body whose second byte is zero for UTF-16", () =>
    expectOriginal("82 00 01 'a' 02", [rename("/a", "b")], "82 00 01 'b' 02"));

  test("keeps the kinds in an envelope, and in the payload inside it", async () => {
    const { send } = await senderOf([migrating([rename("/a", "b")])], { tag: { payloadPath: "/body" } });
    const around = (key) => packed(`82 'at' ${TIME} 'body' 81 '${key}' ${TWO}`);
    expect(shown(send({ body: around("a"), properties }))).toEqual(hexOf(around("b")));
  });

  test("keeps the kinds in the bytes of a CloudEvent", async () => {
    const { send } = await senderOf([migrating([rename("/a", "b")])]);
    const event = { specversion: "1.0", id: "1", source: "/shop", type: "T", datacontenttype: PACKED.contentType };
    const { body } = send({ body: { ...event, data_base64: packed(`81 'a' ${TWO}`).toString("base64") } });
    expect(JSON.parse(body).data_base64).toBe(packed(`81 'b' ${TWO}`).toString("base64"));
  });

  test("counts the memory for following each value", async () => {
    const message = { body: packed(`81 'a' dc 0400 ${"01".repeat(1024)}`), properties };
    const sendTo = async (destination) =>
      (await senderOf([migrating([rename("/a", "b")])], { destination, limits: { memoryBytes: 1e6 } })).send(message);
    expect((await sendTo({ output: "original" })).fault.code).toBe("LIMIT_EXCEEDED");
    expect((await sendTo({ output: "plain", format: "msgpack" })).fault).toBeUndefined();
  });

  test("sends each item of a batch on", async () => {
    const { sendAll } = await senderOf([migrating([rename("/a", "b")])]);
    const body = springBatch([packed(`81 'a' ${TWO}`), packed("c1")]);
    expect(sendAll({ body, properties, headers: { springBatchFormat: "lengthHeader4" } }).map(shown)).toMatchObject([
      hexOf(packed(`81 'b' ${TWO}`)),
      { code: "UNDECODABLE", type: "T" },
    ]);
  });
});

describe("Celery", () => {
  const EMBED = "84 'callbacks' c0 'errbacks' c0 'chain' c0 'chord' c0";
  const schema = objectOf({ kwargs: objectOf({ scan: { contentEncoding: "base64" }, at: { format: "date-time" } }) });
  const task = migrating([{ op: "move", from: "/args/0", to: "/kwargs/kg" }], schema, "shop.weigh");
  const sent = { contentType: "application/x-msgpack", contentEncoding: "binary" };
  const headers = { task: "shop.weigh", id: "7" };

  test("a compressed task goes on as it came, with its embedded tasks", async () => {
    const embed = `81 'chain' 91 81 'args' 92 ${TWO} c4 01 01`;
    const { send } = await senderOf([task]);
    const output = send({
      body: deflateSync(packed(`93 91 ${TWO} 81 'x' c4 01 02 ${embed}`)),
      properties: sent,
      headers: { ...headers, compression: "application/x-gzip" },
    });
    expect(output.properties).toEqual(sent);
    expect(hexOf(inflateSync(output.body))).toBe(hexOf(packed(`93 90 82 'x' c4 01 02 'kg' ${TWO} ${embed}`)));
  });

  test("a task of protocol 1 goes on as it came", async () => {
    const { send } = await senderOf([task]);
    const around = (call) => packed(`85 'task' 'shop.weigh' 'id' '7' ${call} 'timelimit' 92 ${TWO} c0`);
    const output = send({ body: around(`'args' 91 ${TWO} 'kwargs' 80`), properties: sent });
    expect(shown(output)).toEqual(hexOf(around(`'args' 90 'kwargs' 81 'kg' ${TWO}`)));
  });

  test("format: msgpack writes a task that kombu can read, by the payload's schema", async () => {
    const { send } = await senderOf([task], { destination: { output: "celery", format: "msgpack" } });
    const output = send({ body: [[2], { scan: "AP8=" }, null], headers });
    expect(output).toMatchObject({ properties: sent, headers });
    expect(hexOf(output.body)).toBe(hexOf(packed(`93 90 82 'scan' c4 02 00ff 'kg' 02 ${EMBED}`)));
    expect(send({ body: [[2], { at: "2024-03-09T10:15:30+01:00" }, null], headers }).fault).toMatchObject({
      code: "PUBLISH_FAILED",
      path: "/kwargs/at",
    });
  });

  test("a task with NaN fails under its own name", async () => {
    const { send } = await senderOf([task]);
    const { fault } = send({ body: packed("93 91 ca 7fc00000 80 c0"), properties: sent, headers });
    expect(fault).toMatchObject({ code: "UNDECODABLE", type: "shop.weigh", found: "NaN" });
  });
});

test("the steps that the error names let a time with an offset be written", async () => {
  const convert = (from, to) => ({ op: "convert", path: "/at", from, to });
  const steps = [convert("date-time", "epoch-nanos"), convert("epoch-nanos", "date-time")];
  const type = migrating(steps, objectOf({ at: { format: "date-time" } }));
  const { send } = await senderOf([type], { destination: { output: "plain", format: "msgpack" } });
  const output = send({ body: { at: "1970-01-01T01:00:01.000000001+01:00" }, properties: { type: "T" } });
  expect(shown(output)).toEqual(hexOf(packed(`81 'at' ${TIME}`)));
  expect(output.properties.contentType).toBe("application/msgpack");
});
