import { FaultError } from "../../../base/fault.ts";
import type { Format } from "../format.ts";

function refuse(): never {
  throw new FaultError("UNDECODABLE", "The format confluent is not read");
}

export const confluentFormat: Format = {
  decode: refuse,
  encode: refuse,
};
