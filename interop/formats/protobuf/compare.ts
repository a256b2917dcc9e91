import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { protobufFormat } from "../../../src/core/codecs/protobuf/format.ts";
import { parseJson } from "../../../src/core/json/parse.ts";
import { stringifyJson } from "../../../src/core/json/stringify.ts";
import { equalJson, type JsonValue } from "../../../src/core/json/value.ts";
import type { Registry, TypeVersion } from "../../../src/core/registry/registry.ts";
import { createConverter } from "../../../src/index.ts";
import type { Sample } from "./samples.ts";

export const SCHEMAS = `${import.meta.dirname}/schemas`;

/**
 * Throws unless `body` is read as the sample's data. Gives what we write for the sample: from its JSON, from what was
 * read, and from what a schema read that knows only one of its fields.
 */
export function readAndWrite(registry: Registry, { type, json }: Sample, body: Buffer): Buffer[] {
  const read = (name: string): JsonValue => {
    const properties = { contentType: `application/x-protobuf; proto=${name}` };
    const [result] = createConverter(registry).convert({ body, properties });
    if (!result?.ok) throw new Error(`A ${type} was not read as ${name}: ${result?.error.message}`);
    return result.data;
  };
  const write = (data: JsonValue, name: string): Buffer =>
    protobufFormat.writeBare(data, registry.find(name)?.type.newest as TypeVersion);
  const [expected, data] = [parseJson(json, DEFAULT_LIMITS), read(type)];
  if (!equalJson(data, expected)) throw new Error(`Expected ${json}, and read ${stringifyJson(data)}`);
  return [write(expected, type), write(data, type), write(read("peer.Narrow"), "peer.Narrow")];
}
