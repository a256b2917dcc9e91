import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { converterFor, dataOf, faultFor, payloadsOf, STREAMS, springBatch, typeOf } from "./support.ts";

const JSON_TEXT = '{"name":"Zoë €"}';
const DATA = { name: "Zoë €" };
const encoded = (contentEncoding) => ({ properties: { contentEncoding } });

describe("compression", () => {
  test.each([
    ["gzip, UTF-8", gzipSync(JSON_TEXT), encoded("gzip, UTF-8")],
    ["gzip:UTF-16LE", gzipSync(Buffer.from(JSON_TEXT, "utf16le")), encoded("gzip:UTF-16LE")],
    ["unannounced gzip", gzipSync(JSON_TEXT), {}],
    ["unannounced zlib", deflateSync(JSON_TEXT), {}],
    ["raw deflate", deflateRawSync(JSON_TEXT), encoded("deflate")],
    ["br", brotliCompressSync(JSON_TEXT), encoded("br")],
    ["two layers", gzipSync(brotliCompressSync(JSON_TEXT)), encoded("br, gzip")],
    [
      "Celery's gzip, which is zlib",
      deflateSync(JSON_TEXT),
      { ...encoded("utf-8"), headers: { compression: "application/x-gzip" } },
    ],
    ["Celery's brotli", brotliCompressSync(JSON_TEXT), { headers: { compression: "application/x-brotli" } }],
    ["a Content-Encoding header", deflateRawSync(JSON_TEXT), { headers: { "Content-Encoding": "deflate" } }],
    ["a .br file", brotliCompressSync(JSON_TEXT), { properties: { fileName: "a.json.br" } }],
    ["plain text said to be gzip", JSON_TEXT, encoded("gzip")],
    ["plain text said to be brotli", ` ${JSON_TEXT}`, encoded("br")],
  ])("%s", (_name, body, options) => {
    const [payload] = payloadsOf(body, options);
    expect(payload.data).toEqual(DATA);
    expect(payload.message.body).toEqual(Buffer.from(body));
  });

  test.each(["gzip", "deflate", "zip"])("%s as Java writes it, within the limit", (name) => {
    expect(dataOf(STREAMS[name], encoded(name))).toEqual({ x: 1, y: 2 });
    expect(faultFor(STREAMS[name], { limits: { expandedBytes: 20 } })).toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("decompressed"),
    });
    expect(faultFor(STREAMS[name].subarray(0, -6)).message).toContain(`The ${name} data cannot be read`);
  });

  test("bombs, trailing bytes and other formats fail by name", () => {
    const bomb = brotliCompressSync(Buffer.alloc(100_000));
    expect(faultFor(bomb, { ...encoded("br"), limits: { expandedBytes: 1000 } }).code).toBe("LIMIT_EXCEEDED");
    expect(faultFor([1, 2, 3, 4, 5].reduce((body) => gzipSync(body), "{}")).message).toContain("over 4 times");
    expect(faultFor(Buffer.concat([deflateSync("{}"), Buffer.from("more")])).message).toContain("other bytes follow");
    expect(faultFor(Buffer.from("28b52ffd0458", "hex")).found).toBe("zstd");
    expect(faultFor(Buffer.from("425a6839314159265359ff", "hex")).found).toBe("bzip2");
  });
});

describe("charsets and content types", () => {
  const windows = Buffer.from('{"name":"Zo\xeb \x80"}', "latin1");
  const utf32 = Buffer.from(Uint32Array.from(`\ufeff${JSON_TEXT}`, (char) => char.codePointAt(0)).buffer);

  test.each([
    [windows, { properties: { contentType: "application/json; charset=windows-1252" } }],
    [windows, encoded("Cp1252")],
    [windows, { options: { charset: "windows-1252" } }],
    [JSON_TEXT, { options: { charset: "windows-1252" } }],
    [JSON_TEXT, encoded("binary")],
    [JSON_TEXT, encoded("US-ASCII")],
    [utf32, {}],
    ...["text/csv", "application/xml", "application/x-java-serialized-object", "application/x-python-serialize"].map(
      (contentType) => [JSON_TEXT, { properties: { contentType } }],
    ),
  ])("case %#", (body, options) => {
    expect(dataOf(body, options)).toEqual(DATA);
  });

  test("a legacy charset is not guessed", () => {
    expect(faultFor(windows).remedy).toContain("charset");
  });

  test("a Java stream is read whatever its label, and past a codec that asks for text", () => {
    const textual = { name: "own", mediaTypes: [], recognises: (body) => body.text() === "own", decode: () => [] };
    const convert = converterFor(typeOf("com.example.Point", {}), { codecs: [textual] });
    expect(convert(STREAMS.record, { contentType: "application/json" })[0].data).toEqual({ x: 1, y: 2 });
  });

  const symfony = 'O:36:\\"Symfony\\\\Component\\\\Messenger\\\\Envelope\\":2:{}';
  test.each([
    [Buffer.from("80049505000000000000005d944b01612e", "hex"), "a Python pickle", "task_serializer"],
    ["(dp0\nVa\np1\nI1\ns.", "a Python pickle", "task_serializer"],
    [symfony, "PHP serialization", "symfony_serializer"],
    [Buffer.from(symfony).toString("base64"), "PHP serialization", "symfony_serializer"],
  ])("refusal %# names the format and the setting", (body, found, setting) => {
    expect(faultFor(body)).toMatchObject({ code: "UNDECODABLE", found, remedy: expect.stringContaining(setting) });
  });
});

describe("Spring batches", () => {
  const headers = { springBatchFormat: "lengthHeader4", amqp_batchSize: 4, springAutoDecompress: true, tenant: "a" };
  const items = ['{"n":1}', '{"n":', '{"n":"x"}', '{"n":4}'];
  const properties = { type: "N", contentEncoding: "gzip, UTF-8", messageId: "m" };
  const convert = converterFor(typeOf("N", { properties: { n: { type: "integer" } } }));
  const outcomes = (results) => results.map(({ data, error }) => data?.n ?? error.code);

  test("a bad item fails alone, and its message replays alone", () => {
    const body = gzipSync(springBatch(items));
    expect(outcomes(convert(body, properties, headers))).toEqual([1, "UNDECODABLE", "INVALID", 4]);
    const alone = payloadsOf(body, { properties, headers }).map(({ message }) => message);
    expect(alone[1]).toEqual({
      body: Buffer.from(items[1]),
      properties: { type: "N", contentEncoding: "utf-8", messageId: "m#2" },
      headers: { tenant: "a" },
    });
    const replayed = alone.flatMap((item) => convert(item.body, item.properties, item.headers));
    expect(outcomes(replayed)).toEqual([1, "UNDECODABLE", "INVALID", 4]);
  });

  test("items can be Java objects", () => {
    const payloads = payloadsOf(springBatch([STREAMS.record, STREAMS.order]), { headers });
    expect(payloads.map(({ tag }) => tag.name)).toEqual(["com.example.Point", "com.example.Order"]);
  });

  test("broken framing, or too many items, fails the whole batch", () => {
    expect(faultFor(springBatch(items).subarray(0, -1), { headers }).message).toContain("Item 4");
    expect(faultFor(springBatch(items), { headers, limits: { batchItems: 3 } }).code).toBe("LIMIT_EXCEEDED");
  });
});
