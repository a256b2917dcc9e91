import { DROP_UNKNOWN } from "../json/unknown-fields.ts";
import type { JsonValue } from "../json/value.ts";
import { Unwritable } from "./binary/values.ts";

/** For unknown Protobuf fields in anything but a Protobuf message. */
export function unwritableUnknown(value: JsonValue | undefined): Unwritable {
  const remedy = `Declare them in the .proto of the version that was sent, or ${DROP_UNKNOWN}.`;
  return new Unwritable(value, "no unknown Protobuf fields, which only a Protobuf message can hold", remedy);
}
