import { FaultError } from "../../../base/fault.ts";
import type { Format } from "../format.ts";

function refuse(): never {
  throw new FaultError("UNDECODABLE", "The format msgpack is not read");
}

export const msgpackFormat: Format = {
  decode: refuse,
  encode: refuse,
};
