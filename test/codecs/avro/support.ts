import { checkConfig } from "../../../src/config/config.ts";
import { avroFormat } from "../../../src/core/codecs/avro/format.ts";
import { Output } from "../../../src/core/codecs/avro/output.ts";
import { schemaOf } from "../../../src/core/codecs/avro/schema.ts";
import { buildRegistry } from "../../../src/core/loading/build.ts";
import { sourceFromFiles } from "../../../src/core/loading/files.ts";
import { createConverter, stringifyJson } from "../../../src/index.ts";
import { createDestinations } from "../../../src/planning/destinations.ts";
import { Planner } from "../../../src/planning/planner.ts";
import { quietLog } from "../../store/samples.ts";

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });

/** A field is its type, or `{ is: type, ...attributes }`. */
export const recordOf = (fields, name = "R", more = {}) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([key, field]) => {
    const { is, ...attributes } = field.is ? field : { is: field };
    return { name: key, type: is, ...attributes };
  }),
  ...more,
});

export function registryOf(files) {
  const texts = Object.entries(files).map(([path, json]) => [
    path,
    Buffer.isBuffer(json) ? String(json) : stringifyJson(json),
  ]);
  const problems = [];
  return buildRegistry(sourceFromFiles(Object.fromEntries(texts), new Map(), problems), problems);
}

/** Reads and writes bare values of one schema, through the whole pipeline. */
export function typeWith(schema, options = {}, files = {}) {
  const registry = registryOf({ "T/v1.avsc": schema, ...files });
  const converter = createConverter(registry, options);
  const version = registry.get("T").type.newest;
  const convert = (body) => converter.convert({ body, properties: { type: "T", contentType: "avro/binary" } })[0];
  return {
    version,
    convert,
    write: (data) => avroFormat.writeBare(data, version),
    /** The data as JSON, or the error. */
    read(body) {
      const result = convert(body);
      return result.ok ? stringifyJson(result.data) : result.error;
    },
  };
}

export function singleObject(registry, name, data) {
  const { type, version } = registry.get(name);
  const schema = schemaOf(type.versions.find((each) => each.version === version));
  return schema.write(data, schema.header);
}

const SYNC = Buffer.from("0123456789abcdef");

/** Each block is its count and its bytes. */
export function containerOf(schema, blocks, metadata = {}) {
  const output = new Output();
  const entries = Object.entries({ "avro.schema": JSON.stringify(schema), ...metadata });
  output.raw(Buffer.from("Obj\x01"));
  output.int32(entries.length);
  for (const text of entries.flat()) output.string(text);
  output.byte(0);
  output.raw(SYNC);
  for (const [count, bytes] of blocks) {
    output.int32(count);
    output.sized(bytes);
    output.raw(SYNC);
  }
  return output.finish();
}

/** Gives the message that one destination would get for each item, or the item's error. */
export async function senderFor(registry, destination, keys = {}) {
  const value = {
    source: { transport: "folder", path: "in" },
    destinations: [{ transport: "folder", path: "out", ...destination }],
    ...keys,
  };
  const config = await checkConfig(
    { file: "worker.json", baseDir: ".", value, problems: [], fit: (_, part) => part },
    {},
  );
  const planner = new Planner(registry, { config, destinations: createDestinations(config, quietLog), handlers: {} });
  return (body, properties = {}, headers = {}) =>
    planner.plan({ body, properties, headers }).map(({ fault, outputs }) => fault ?? outputs[0].message);
}

export function faultOf(work) {
  try {
    work();
  } catch (thrown) {
    if (thrown.fault) return thrown.fault;
    throw thrown;
  }
  throw new Error("It did not fail");
}
