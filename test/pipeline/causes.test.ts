import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readConfigFile } from "../../src/config/config-file.ts";
import { withoutFileName } from "../../src/core/codecs/hints.ts";
import { readRecordTexts } from "../../src/core/messages/record-stream.ts";
import { loadRegistry } from "../../src/index.ts";
import { converterFor, objectOf, typeOf } from "../codecs/support.ts";
import { orderFiles, senderOf } from "../original/support.ts";
import { folderWith } from "../support/folders.ts";

const item = typeOf("Item", objectOf({ itemId: { type: "integer" } }, { required: ["itemId"] }));
const ITEM = { type: "Item" };

test.each(["ItemId", "item_id"])("a missing field's error points to %s", (sent) => {
  const [{ error }] = converterFor(item)(`{"${sent}":1}`, ITEM);
  expect(error).toMatchObject({ path: "/itemId", message: expect.stringContaining(`missing; there is "${sent}"`) });
  expect(converterFor(item)('{"item":1}', ITEM)[0].error.message).toMatch(/missing$/);
});

test.each([
  ["{'itemId': 1}", "json.dumps"],
  ['{"itemId":1}\n{"itemId":2}', "each line"],
  ['{"itemId":', "whole"],
  ["1,2", "text/csv"],
])("the remedy for %j speaks of %s", (body, words) => {
  expect(converterFor(item)(body, ITEM)[0].error.remedy).toContain(words);
});

test("a codec that returns no payload fails the message", () => {
  const codecs = [{ name: "mute", mediaTypes: [], recognises: () => true, decode: () => [] }];
  expect(converterFor(item, { codecs })("x", ITEM)).toMatchObject([
    { error: { code: "UNDECODABLE", type: "Item", message: "The codec mute returned no payload for the body" } },
  ]);
});

test("so does a convention that splits a body into nothing", () => {
  const producers = [{ name: "mute", read: () => undefined, split: () => [] }];
  expect(converterFor(item, { producers })('{"itemId":1}')[0].error.message).toContain("into no messages");
});

test.each([
  ["in.json.br", brotliCompressSync('{"itemId":3}')],
  ["IN.CSV.BR", brotliCompressSync("itemId\n3")],
])("the ending of %s counts where its name is no tag", (fileName, body) => {
  const { properties } = withoutFileName({ body, properties: { fileName }, headers: {} });
  expect(converterFor(item, { tag: ITEM })(body, properties)).toMatchObject([{ data: { itemId: 3 } }]);
});

test("a no-break space in a config's layout is named, and one in a value is kept", async () => {
  const dir = folderWith({ "a.yaml": "name: a\nsource:\n\u00a0 path:\u00a0in\n", "b.yaml": 'name: "a\u00a0b"\n' });
  await expect(readConfigFile(join(dir, "a.yaml"))).rejects.toThrow("line 3: has a no-break space (U+00A0)");
  expect((await readConfigFile(join(dir, "b.yaml"))).value).toEqual({ name: "a\u00a0b" });
});

test("a schema in another charset is the only problem", async () => {
  const dir = folderWith(orderFiles());
  writeFileSync(join(dir, "schemas/shop.Order/v1.schema.json"), Buffer.from('{"title":"Größe"}', "latin1"));
  const { problems } = await loadRegistry(join(dir, "schemas")).catch((error) => error);
  expect(problems).toEqual([
    { file: "shop.Order/v1.schema.json", message: expect.stringContaining("save the file as UTF-8") },
  ]);
});

describe("a file of records", () => {
  const records = [{ body: '"}],\\' }, { headers: { a: [1] }, body: "é" }];
  const textsOf = async (bytes) => {
    const texts = [];
    for await (const text of readRecordTexts([Buffer.from(bytes)])) texts.push(String(text));
    return texts;
  };

  test.each([
    ["an array", JSON.stringify(records)],
    ["an indented array with a mark and CRLF", `\ufeff${JSON.stringify(records, null, 2).replaceAll("\n", "\r\n")}`],
    ["UTF-16", Buffer.from(`\ufeff${JSON.stringify(records, null, 2)}`, "utf16le")],
    ["indented objects", records.map((each) => JSON.stringify(each, null, 2)).join("\n")],
  ])("may be %s", async (_name, bytes) => {
    expect((await textsOf(bytes)).map((text) => JSON.parse(text))).toEqual(records);
  });

  test.each([
    ['[{"a":1}, 5, {"b":', ['{"a":1}', "5", '{"b":\n']],
    ['[{"a":1},', ['{"a":1}', "["]],
  ])("%s does not pass for whole", async (text, texts) => expect(await textsOf(text)).toEqual(texts));
});

describe("generic arguments", () => {
  const crate = typeOf("Crate", objectOf({ held: { "x-type-parameter": "T" } }), { typeParameters: ["T"] });
  const convert = (type, body) => converterFor([crate, item])(body, { type })[0];

  test.each([
    ["Crate<java.lang.Long>", '{"held":1}', "Crate<Long>"],
    ["Crate`1[[System.UInt64, mscorlib]]", '{"held":1}', "Crate<BigInteger>"],
    ["Crate<int>", '{"held":1}', "Crate<Integer>"],
    ["Crate<Optional<Item>>", '{"held":null}', "Crate<Optional<Item>>"],
    ["java.util.Set<java.lang.String>", '["x"]', "List<String>"],
    ["java.util.Map<java.lang.String,java.lang.Long>", '{"x":1}', "Map<String,Long>"],
    ["java.util.Optional<java.lang.String>", '"x"', "Optional<String>"],
    ["Optional<Item>", "null", "Optional<Item>"],
  ])("%s is read, and so is its output", (sent, body, type) => {
    for (const name of [sent, type]) expect(convert(name, body)).toMatchObject({ type, data: JSON.parse(body) });
  });

  test("plain elements are checked, and are never to be registered", () => {
    expect(convert("List<String>", '["x",2]').error).toMatchObject({ code: "INVALID", path: "/1" });
    expect(convert("List<java.lang.Object>", "[]").error.code).toBe("UNKNOWN_TYPE");
    expect(convert("Pair<java.lang.String,Item>", "{}").error.remedy).toMatch(/^Register Pair\./);
  });

  test("a registered container wins over its plain arguments", () => {
    const headers = {
      __TypeId__: "java.util.HashMap",
      __KeyTypeId__: "java.lang.String",
      __ContentTypeId__: "java.lang.String",
    };
    expect(converterFor(typeOf("Labels", true, { aliases: ["java.util.HashMap"] }))("{}", {}, headers)[0].type).toBe(
      "Labels",
    );
  });

  test.each(["plain", "original"])(
    "a destination for Integer takes Long, and lists of text go out as %s",
    async (output) => {
      const { send } = await senderOf([crate], { destination: { output, types: ["Crate<Integer>", "List<String>"] } });
      expect(send({ body: { held: 1 }, properties: { type: "Crate<Long>" } }).properties.type).toBe("Crate<Long>");
      expect(String(send({ body: ["x"], properties: { type: "List<String>" } }).body)).toBe('["x"]');
    },
  );
});
