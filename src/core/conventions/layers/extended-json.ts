import { Decimal, exactNumber, isDecimalText } from "../../json/decimal.ts";
import { mapMembers } from "../../json/members.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { isInCalendar } from "../../time/calendar.ts";
import { readInstant, writeInstant } from "../../time/instants.ts";
import { type Notation, textAt } from "../convention.ts";

/** What stands under one key of MongoDB's extended JSON. Each way gives undefined for a value that it cannot hold exactly. */
interface Wrapper {
  read(sent: JsonValue): JsonValue | undefined;
  write(value: JsonValue, sent: JsonValue): JsonValue | undefined;
}

const MILLI = 1_000_000n;
const DAY_MILLIS = 86_400_000;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const long = number((value) => isWhole(value, 64));

const WRAPPERS = new Map<string | undefined, Wrapper>(
  Object.entries({
    $oid: text(/^[\da-f]{24}$/i),
    $uuid: text(UUID),
    $numberInt: number((value) => isWhole(value, 32)),
    $numberLong: long,
    $numberDouble: number((value) => Number.isFinite(value.toNumber()) && value.equals(value.toNumber())),
    $numberDecimal: number(({ parts }) => parts.digits.length <= 34),
    $date: { read: readDate, write: writeDate },
    $binary: { read: readBinary, write: writeBinary },
  }),
);

/** Types with no plain form, such as `$regularExpression` and a `$numberDouble` of NaN, stay as they are. */
export function plainExtendedJson(data: JsonValue): JsonValue {
  return unwrapped(data)?.value ?? mapMembers(data, plainExtendedJson);
}

export function extendedJsonNotation(sent: JsonValue): Notation | undefined {
  const found = unwrapped(sent);
  if (!found) return undefined;
  const { key, wrapper, value: content } = found;
  const write = (value: JsonValue): JsonValue | undefined => {
    if (equalJson(value, content)) return sent;
    const written = wrapper.write(value, (sent as JsonObject)[key] as JsonValue);
    return written === undefined ? undefined : { [key]: written };
  };
  return { content, write };
}

function unwrapped(data: JsonValue): { key: string; wrapper: Wrapper; value: JsonValue } | undefined {
  const [key = "", other] = isJsonObject(data) ? Object.keys(data) : [];
  const wrapper = other === undefined ? WRAPPERS.get(key) : undefined;
  const value = wrapper?.read((data as JsonObject)[key] as JsonValue);
  return wrapper && value !== undefined ? { key, wrapper, value } : undefined;
}

function text(form: RegExp): Wrapper {
  const checked = (value: JsonValue): string | undefined =>
    typeof value === "string" && form.test(value) ? value : undefined;
  return { read: checked, write: checked };
}

function number(holds: (value: Decimal) => boolean): Wrapper {
  return {
    read: (sent) => (typeof sent === "string" && isDecimalText(sent) ? exactNumber(sent) : undefined),
    write: (value) => (isJsonNumber(value) && holds(new Decimal(String(value))) ? String(value) : undefined),
  };
}

function isWhole(value: Decimal, bits: number): boolean {
  return /^-?\d+$/.test(value.text) && BigInt.asIntN(bits, value.toBigInt()) === value.toBigInt();
}

/** Text in the relaxed form, `$numberLong` in the canonical one, and a number in the legacy one. All give the same text. */
function readDate(sent: JsonValue): string | undefined {
  const nanos = typeof sent === "string" ? readInstant(sent) : undefined;
  const counted = isJsonObject(sent) ? long.read(sent.$numberLong ?? null) : sent;
  const millis = nanos === undefined ? counted : Number(nanos / MILLI);
  if (typeof millis !== "number" || !Number.isInteger(millis) || !isInCalendar(Math.floor(millis / DAY_MILLIS)))
    return undefined;
  return writeInstant(nanos ?? BigInt(millis) * MILLI).replace(".000Z", "Z");
}

function writeDate(value: JsonValue, sent: JsonValue): JsonValue | undefined {
  const nanos = typeof value === "string" ? readInstant(value) : undefined;
  if (nanos === undefined || nanos % MILLI !== 0n) return undefined;
  if (typeof sent === "string") return readDate(value);
  return isJsonObject(sent) ? { $numberLong: String(nanos / MILLI) } : Number(nanos / MILLI);
}

/** Plain bytes give base64, and a UUID its usual text. */
function readBinary(sent: JsonValue): string | undefined {
  const base64 = isJsonObject(sent) ? sent.base64 : undefined;
  const subType = Number.parseInt(textAt(sent, "subType") ?? "", 16);
  if (typeof base64 !== "string" || (subType !== 0 && subType !== 4)) return undefined;
  if (subType === 0) return base64;
  return /^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/
    .exec(Buffer.from(base64, "base64").toString("hex"))
    ?.slice(1)
    .join("-");
}

function writeBinary(value: JsonValue, sent: JsonValue): JsonValue | undefined {
  if (typeof value !== "string") return undefined;
  const bytes = UUID.test(value) ? Buffer.from(value.replaceAll("-", ""), "hex") : Buffer.from(value, "base64");
  const written = { ...(sent as JsonObject), base64: bytes.toString("base64") };
  return readBinary(written) === value && (UUID.test(value) || written.base64 === value) ? written : undefined;
}
