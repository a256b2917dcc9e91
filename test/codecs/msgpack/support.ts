import { BUILT_IN_CODECS } from "../../../src/core/codecs/built-in.ts";
import { createRegistry, defineType } from "../../../src/index.ts";
import { typeOf } from "../support.ts";

export const PACKED = { contentType: "application/msgpack" };
export const AS_PACKED = { properties: PACKED };

/** Hexadecimal bytes, with each 'quoted' word as a short MessagePack text. */
export function packed(source) {
  const hex = source.replace(/'([^']*)'/g, (_, text) => (0xa0 + text.length).toString(16) + hexOf(text));
  return Buffer.from(hex.replace(/\s/g, ""), "hex");
}

export const hexOf = (bytes) => Buffer.from(bytes).toString("hex");

export function writerFor(schema = {}) {
  const version = createRegistry([typeOf("T", schema)]).types[0].newest;
  const codec = BUILT_IN_CODECS.find(({ name }) => name === "msgpack");
  return (data) => codec.encode(data, version);
}

export const migrating = (migration, schema = {}, name = "T") =>
  defineType({
    name,
    assumeVersion: "1",
    versions: [
      { version: "1", schema: {} },
      { version: "2", schema, migration },
    ],
  });
