import { FaultError } from "../base/fault.ts";
import type { Payload } from "../core/codecs/codec.ts";
import type { JsonValue } from "../core/json/value.ts";

/** The data of a body that is read with no registry. Throws a FaultError when that takes a schema. */
export function dataWithoutSchema({ data, readAs }: Pick<Payload, "data" | "readAs">, remedy: string): JsonValue {
  if (data !== null || !readAs) return data;
  throw new FaultError("UNDECODABLE", "The body is Protobuf or Avro, which cannot be read without its schema", {
    remedy,
  });
}
