import type { TypeVersion } from "../registry/registry.ts";
import { avroFormat } from "./avro/format.ts";
import { protobufFormat } from "./protobuf/format.ts";

// The build turns each `() => …Format` into a `require`; see vite.config.ts.
export const loadAvro = (): typeof avroFormat => avroFormat;
export const loadProtobuf = (): typeof protobufFormat => protobufFormat;

/** Undefined for a version whose schema is in neither language. */
export function languageOf({ schemaFile }: TypeVersion): typeof avroFormat | typeof protobufFormat | undefined {
  if (schemaFile?.path.endsWith(".proto")) return loadProtobuf();
  return schemaFile?.path.endsWith(".avsc") ? loadAvro() : undefined;
}
