import { expect, test } from "vitest";
import { decodeText } from "../../src/core/messages/charset.ts";
import { faultFor } from "./support.ts";

const hex = (text) => Buffer.from(text, "hex");

test.each([
  ["a Java stream that is cut short", "aced000574000561", "close its ObjectOutputStream"],
  ["invalid UTF-32", "fffe00007b000000ffffffff", "byte order"],
])("%s has a remedy", (_name, bytes, remedy) => {
  expect(faultFor(hex(bytes)).remedy).toContain(remedy);
});

test("binary bytes where text is expected have a remedy", () => {
  const fault = expect.objectContaining({ remedy: expect.stringContaining("the text itself") });
  expect(() => decodeText(hex("1f8b08ff"), undefined)).toThrow(expect.objectContaining({ fault }));
});
