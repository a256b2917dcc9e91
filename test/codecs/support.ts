import { readFileSync } from "node:fs";
import { FaultError } from "../../src/base/fault.ts";
import { DEFAULT_LIMITS } from "../../src/base/limits.ts";
import { BUILT_IN_CODECS } from "../../src/core/codecs/built-in.ts";
import { decode } from "../../src/core/pipeline/decode.ts";
import { createConverter, createRegistry, defineType, stringifyJson } from "../../src/index.ts";

function streamsIn(file): Record<string, Buffer> {
  const streams = JSON.parse(readFileSync(file, "utf8"));
  return Object.fromEntries(Object.entries(streams).map(([name, base64]) => [name, Buffer.from(base64, "base64")]));
}

/** What fixtures/Generate.java wrote. Set JAVA_STREAMS to try the output of another JDK. */
export const STREAMS = streamsIn(process.env.JAVA_STREAMS ?? new URL("fixtures/java-streams.json", import.meta.url));

/** What fixtures/GenerateLibraries.java wrote. Set JAVA_LIBRARY_STREAMS to try other versions of the libraries. */
export const LIBRARY_STREAMS = streamsIn(
  process.env.JAVA_LIBRARY_STREAMS ?? new URL("fixtures/java-library-streams.json", import.meta.url),
);

export function payloadsOf(body, { properties = {}, headers = {}, limits = {}, ...context } = {}) {
  const message = { body: Buffer.from(body), properties, headers };
  return decode(message, BUILT_IN_CODECS, { ...context, limits: { ...DEFAULT_LIMITS, ...limits } });
}

/** The data of a body's only payload, with no registry. */
export function dataOf(body, options = {}) {
  const payloads = payloadsOf(body, options);
  if (payloads.length !== 1) throw new Error(`There are ${payloads.length} payloads`);
  return payloads[0].data;
}

export const jsonOf = (body, options = {}) => stringifyJson(dataOf(body, options));

export function faultFor(body, options = {}) {
  try {
    payloadsOf(body, options);
  } catch (thrown) {
    if (thrown instanceof FaultError) return thrown.fault;
    throw thrown;
  }
  throw new Error("It was read");
}

export const objectOf = (properties, rest = {}) => ({ type: "object", properties, ...rest });

export const typeOf = (name, schema, settings = {}) =>
  defineType({ name, versions: [{ version: "1", schema }], ...settings });

/** Converts with a registry of `types`. */
export function converterFor(types, options = {}) {
  const converter = createConverter(createRegistry([types].flat()), options);
  return (body, properties = {}, headers = {}) => converter.convert({ body, properties, headers });
}

export function springBatch(items) {
  const framed = items.map((item) => {
    const length = Buffer.alloc(4);
    length.writeInt32BE(Buffer.byteLength(item));
    return Buffer.concat([length, Buffer.from(item)]);
  });
  return Buffer.concat(framed);
}
