import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { fromRecord, toRecord } from "../../src/core/messages/record.ts";
import { typeFileShape } from "../../src/tooling/init/editor-schemas.ts";
import { project } from "../support/fleet.ts";
import { folderWith, ndjson } from "../support/folders.ts";
import { printedBy } from "../support/in-process.ts";
import { shopFiles, writerFor } from "./shop.ts";

const DATA = { id: "a", qty: 2, status: "PAID", card: "c" };
const FILES = {
  "a.xml": ["xml", "1"],
  "a.msgpack": ["msgpack", "1"],
  "a.avro": ["avro", "2"],
  "a.pb": ["protobuf", "3"],
};

async function shopWithFiles(config) {
  const shop = project(shopFiles(), config);
  const write = writerFor(await loadRegistry(join(shop.dir, "schemas")));
  const bodies = Object.fromEntries(Object.entries(FILES).map(([name, how]) => [name, write(...how, DATA).body]));
  shop.write(bodies);
  return { shop, write, bodies, run: async (...args) => JSON.parse(await printedBy(args, shop.dir)) };
}

test("decode reads by a schema where it has one, and otherwise says that it needs one", async () => {
  const { shop, run } = await shopWithFiles();
  for (const [file, [, version]] of Object.entries(FILES))
    expect(await run("decode", file, "--schemas", "schemas", "--type", `shop.Order@${version}`)).toEqual(DATA);
  for (const file of ["a.msgpack", "a.xml"]) expect(await run("decode", file)).toEqual(DATA);
  for (const file of ["a.pb", "a.avro"]) expect((await run("decode", file)).error.remedy).toContain("--schemas");
  shop.write({ "invalid.xml": "<Order><qty>12</qty></Order>" });
  expect(await run("decode", "invalid.xml", "--schemas", "schemas", "--type", "Order@1")).toEqual({ qty: 12 });
});

test("convert takes the format from a file's extension, and writes any other", async () => {
  const { shop, bodies, run } = await shopWithFiles();
  const convert = (file, ...more) => [
    "convert",
    file,
    "--schemas",
    "schemas",
    "--type",
    `shop.Order@${FILES[file][1]}`,
    ...more,
  ];
  for (const file of Object.keys(FILES))
    expect(fromRecord(await run(...convert(file, "--format", "protobuf"))).body).toEqual(bodies["a.pb"]);
  await printedBy(convert("a.xml", "--format", "avro", "--to-version", "2", "--out", "out.avro"), shop.dir);
  expect(readFileSync(join(shop.dir, "out.avro"))).toEqual(bodies["a.avro"]);
  expect((await run(...convert("a.xml", "--format", "avro"))).error).toMatchObject({ code: "PUBLISH_FAILED" });
  await expect(run(...convert("a.xml", "--format", "cbor"))).rejects.toThrow(/expected one of .*protobuf/);
});

test("files that are sent, or put in a folder source, come out byte for byte", async () => {
  const { shop, bodies } = await shopWithFiles({
    destinations: [{ transport: "folder", path: "out", format: "protobuf" }],
  });
  for (const [file, [, version]] of Object.entries(FILES)) {
    await shop.printed(["send", file, "--type", `shop.Order@${version}`]);
    shop.write({ [`in/shop.Order@${version}${file.slice(1)}`]: bodies[file] });
  }
  await shop.drain();
  expect(shop.outputs().map((each) => fromRecord(each).body)).toEqual(Array(8).fill(bodies["a.pb"]));
});

test("infer and adopt take the formats that describe themselves, and name what the others need", async () => {
  const { write, run } = await shopWithFiles();
  expect((await run("infer", "a.msgpack", "--json")).schema.properties.qty.type).toBe("integer");
  expect(Object.keys((await run("infer", "a.xml", "--json")).schema.properties)).toEqual(Object.keys(DATA));
  expect(await run("infer", "a.msgpack", "a.pb", "a.avro", "--json")).toMatchObject({ samples: 1, unreadable: 2 });

  const sample = Object.values(FILES).map((how) => toRecord(write(...how, DATA, { type: `in.${how[0]}` })));
  const dir = folderWith({ "sample.ndjson": ndjson(sample) });
  const printed = await printedBy(["adopt", "sample.ndjson"], dir);
  expect((await loadRegistry(join(dir, "schemas"))).types.map(({ name }) => name)).toEqual(["in.msgpack", "in.xml"]);
  expect(printed).toMatch(/in\.protobuf.*\.proto/s);
  expect(printed).toMatch(/in\.avro.*\.avsc/s);
});

test("doctor names a format that a version cannot be written in, and an editor knows each format's settings", async () => {
  const destination = { transport: "folder", path: "out", format: "avro" };
  const shop = project(shopFiles(), { destinations: [destination] });
  expect(await printedBy(["doctor", "worker.json"], shop.dir)).toMatch(/shop\.Order@3 has no \.avsc/);
  expect(Object.keys(typeFileShape().shape)).toEqual(expect.arrayContaining(["protobuf", "avro", "xml", "confluent"]));
});
