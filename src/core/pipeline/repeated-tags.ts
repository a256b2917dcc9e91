import { FaultError } from "../../base/fault.ts";
import { headerText, type Message, MIGRATED_HEADER, SCHEMA_ID_HEADER, VERSION_HEADER } from "../messages/message.ts";
import type { TagOptions } from "./tag-options.ts";

const TYPE_HEADER = /^(?:x-message-type|__TypeId__|ce_type|content-(?:type|encoding))$/;
const VERSION_HEADERS = [VERSION_HEADER, MIGRATED_HEADER, SCHEMA_ID_HEADER];

/** Kafka lets a header be repeated. Throws a FaultError when one that says how to read the record has several values. */
export function checkRepeatedTags({ headers }: Message, { typeHeader, versionHeader }: TagOptions): void {
  for (const name in headers) {
    if (!Array.isArray(headers[name]) || headerText(headers, name) !== undefined) continue;
    const isVersion = name === versionHeader || VERSION_HEADERS.includes(name);
    if (!isVersion && name !== typeHeader && !TYPE_HEADER.test(name)) continue;
    const message = `The header ${name} is repeated with different values`;
    throw new FaultError(isVersion ? "AMBIGUOUS_VERSION" : "AMBIGUOUS_TYPE", message, {
      remedy: "Have the producer set it once. For a stored record: export it, keep the right value, and import it.",
    });
  }
}
