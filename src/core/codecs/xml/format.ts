import { FaultError } from "../../../base/fault.ts";
import type { Format } from "../format.ts";

function refuse(): never {
  throw new FaultError("UNDECODABLE", "The format xml is not read");
}

export const xmlFormat: Format = {
  decode: refuse,
  encode: refuse,
};
