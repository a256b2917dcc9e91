import { FaultError } from "../../../base/fault.ts";
import type { SchemaLanguage } from "../format.ts";

function refuse(): never {
  throw new FaultError("UNDECODABLE", "The format protobuf is not read");
}

export const protobufFormat: SchemaLanguage = {
  decode: refuse,
  encode: refuse,
  toJsonSchema: refuse,
  readBare: refuse,
  writeBare: refuse,
};
