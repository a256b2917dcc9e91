import { expect, test } from "vitest";
import { BROKEN_RECORD_TYPE, fromRecord, parseRecordLine, recordLine } from "../../src/core/messages/record.ts";
import { readRecords } from "../../src/core/messages/record-stream.ts";

async function read(...chunks) {
  const messages = [];
  for await (const message of readRecords(chunks)) messages.push(message);
  return messages;
}

test("a record keeps every byte, property and header", () => {
  const message = {
    body: Buffer.from([0xac, 0xed, 0, 5]),
    properties: { type: "Order", timestamp: 17 },
    headers: { raw: Buffer.from([255]), big: 2n ** 62n, nan: Number.NaN, trap: { $bytes: "text" }, list: [null, 1.5] },
  };
  expect(parseRecordLine(Buffer.from(recordLine(message)))).toEqual(message);
});

test("a newer format and a missing body are refused by name", () => {
  expect(() => fromRecord({ format: 2, body: "" })).toThrow("upgrade Upcaster");
  expect(() => fromRecord({ orderId: 1 })).toThrow('exactly one of "body" and "bodyBase64"');
});

const LINES = '{"body":"é"}\r\n\r\n{"body":"2"}';

test.each([
  ["UTF-8 cut inside a character", [Buffer.from(LINES).subarray(0, 10), Buffer.from(LINES).subarray(10)]],
  ["UTF-8 with a BOM", [Buffer.from(`\ufeff${LINES}`)]],
  ["UTF-16LE", [Buffer.from(`\ufeff${LINES}`, "utf16le")]],
  ["UTF-16BE without a BOM", [Buffer.from(LINES, "utf16le").swap16()]],
])("reads a file in %s", async (_name, chunks) => {
  expect((await read(...chunks)).map(({ body }) => body.toString())).toEqual(["é", "2"]);
});

test("a broken line is kept, and its neighbours are read", async () => {
  const [, broken, last] = await read(Buffer.from('{"body":"1"}\n{oops\n{"body":"3"}\n'));
  expect(broken).toEqual({ body: Buffer.from("{oops"), properties: { contentType: BROKEN_RECORD_TYPE }, headers: {} });
  expect(last.body.toString()).toBe("3");
});
