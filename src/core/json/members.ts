import { type Fault, FaultError } from "../../base/fault.ts";
import { formatPointer } from "./pointer.ts";
import { shorten } from "./stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "./value.ts";

/**
 * Replaces each member of an object or array, in a copy; `value` itself comes back when none differs.
 * A FaultError from `change` is placed at its member, in path and message.
 */
export function mapMembers(
  value: JsonValue,
  change: (member: JsonValue, key: string | number) => JsonValue,
): JsonValue {
  const isArray = Array.isArray(value);
  if (!isArray && !isJsonObject(value)) return value;
  let result = value;
  for (const key of isArray ? value.keys() : Object.keys(value)) {
    const before = (value as JsonObject)[key] as JsonValue;
    let after: JsonValue;
    try {
      after = change(before, key);
    } catch (thrown) {
      throw thrown instanceof FaultError ? new MemberFault(key, thrown) : thrown;
    }
    if (after === before) continue;
    if (result === value) result = isArray ? [...value] : { ...value };
    (result as JsonObject)[key] = after;
  }
  return result;
}

export function entriesOf(value: JsonValue): [string | number, JsonValue][] {
  return Array.isArray(value) ? [...value.entries()] : isJsonObject(value) ? Object.entries(value) : [];
}

/** A copy with the value at `keys` changed. `data` itself comes back when nothing is there. */
export function replacedAt(
  data: JsonValue,
  [key, ...deeper]: readonly string[],
  change: (value: JsonValue) => JsonValue,
): JsonValue {
  if (key === undefined) return change(data);
  return mapMembers(data, (member, each) => (String(each) === key ? replacedAt(member, deeper, change) : member));
}

/** The type and version of what failed inside are in the message; the fault's own are those of the whole. */
class MemberFault extends FaultError {
  readonly #at: string;
  readonly #inner: Fault;

  constructor(key: string | number, cause: FaultError) {
    const inner = #at in cause ? cause.#inner : cause.fault;
    const at = shorten(formatPointer([key]) + (#at in cause ? cause.#at : ""), 500);
    const { code, message, path, type: _type, version: _version, ...details } = inner;
    super(code, `At ${at}: ${shorten(message, 2000)}`, { ...details, path: shorten(at + path, 500) });
    this.#at = at;
    this.#inner = inner;
  }
}
