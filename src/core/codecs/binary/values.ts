import { FaultError } from "../../../base/fault.ts";
import { Decimal, exactNumber } from "../../json/decimal.ts";
import { NonFiniteError, type NonFiniteReading } from "../../json/non-finite.ts";
import { formatPointer } from "../../json/pointer.ts";
import { previewJson, shorten } from "../../json/stringify.ts";
import { equalJson, isJsonNumber, type JsonValue } from "../../json/value.ts";

// How the scalars of binary formats stand in JSON data, in both directions.

/** From its halves of 32 bits. `high` carries the sign, so pass `high | 0` for a signed number. */
export function integerOf(low: number, high: number): number | Decimal {
  const nearest = high * 2 ** 32 + (low >>> 0);
  return Number.isSafeInteger(nearest) ? nearest : new Decimal((BigInt(high) << 32n) + BigInt(low >>> 0));
}

/** Undefined unless the value is a whole number from `least` to `most`. */
export function bigIntegerIn(value: JsonValue, least: bigint, most: bigint): bigint | undefined {
  if (!isJsonNumber(value)) return undefined;
  const exact = value instanceof Decimal ? value : new Decimal(value);
  return exact.isInteger() && exact.compare(least) >= 0 && exact.compare(most) <= 0 ? exact.toBigInt() : undefined;
}

/** A finite double as its shortest decimal. A large one has an exponent, since its last digits are not an integer's. */
export function fromDouble(double: number): number | Decimal {
  return Math.abs(double) <= Number.MAX_SAFE_INTEGER ? double : new Decimal(double.toExponential());
}

/** The shortest decimal that reads back as this finite 32-bit float. */
export function fromFloat32(float: number): number | Decimal {
  if (Number.isInteger(float) && Math.abs(float) <= 2 ** 24) return float;
  const size = Math.abs(float);
  // Up to twelve places the product is exact, and this is several times faster than printing.
  for (let scale = 10; scale <= 1e12 && size < 2 ** 24; scale *= 10) {
    const shortest = Math.round(size * scale) / scale;
    if (Math.fround(shortest) === size) return float < 0 ? -shortest : shortest;
  }
  for (let digits = 1; ; digits++) {
    const shortest = Number(float.toPrecision(digits));
    if (Math.fround(shortest) === float) return fromDouble(shortest);
  }
}

/** Undefined unless the double reads back as the same number. */
export function toDouble(value: JsonValue): number | undefined {
  if (typeof value === "number") return value;
  if (!(value instanceof Decimal)) return undefined;
  const double = value.toNumber();
  return Number.isFinite(double) && equalJson(value, exactNumber(String(double))) ? double : undefined;
}

/** Undefined unless the 32-bit float reads back as the same number, or is exactly it. */
export function toFloat32(value: JsonValue): number | undefined {
  const double = toDouble(value);
  if (double === undefined) return undefined;
  const float = Math.fround(double);
  return float === double || (Number.isFinite(float) && equalJson(fromFloat32(float), value)) ? float : undefined;
}

/** Null, or undefined when its field is to be left out. An item of a list is never left out. Throws under "fail". */
export function fromNonFinite(value: number, reading: NonFiniteReading | undefined, path = ""): null | undefined {
  if (reading === "null") return null;
  if (reading === "drop") return undefined;
  throw new NonFiniteError(String(value), path, null);
}

export { bytesOf, isWritableText } from "../../json/bytes.ts";

/** A value that a format has no exact form for. Each container adds its key on the way out, so success builds no paths. */
export class Unwritable {
  readonly #keys: string[] = [];
  readonly #value: JsonValue | undefined;
  readonly #expected: string;
  readonly #remedy: string | undefined;

  /** `value` is undefined when it is missing. */
  constructor(value: JsonValue | undefined, expected: string, remedy?: string) {
    this.#value = value;
    this.#expected = expected;
    this.#remedy = remedy;
  }

  /** For a `catch` clause: gives back whatever was thrown. */
  static under(key: string | number, thrown: unknown): unknown {
    if (thrown instanceof Unwritable) thrown.#keys.unshift(String(key));
    return thrown;
  }

  /** For the outermost `catch` clause. `format` is as in "Avro". */
  static toFault(format: string, thrown: unknown): unknown {
    if (!(thrown instanceof Unwritable)) return thrown;
    const path = shorten(formatPointer(thrown.#keys), 500);
    const found = thrown.#value === undefined ? undefined : previewJson(thrown.#value);
    const what = `expected ${thrown.#expected}, found ${found ?? "nothing"}`;
    return new FaultError("PUBLISH_FAILED", `${path || "The message"} cannot be written as ${format}: ${what}`, {
      path,
      found,
      expected: thrown.#expected,
      remedy: thrown.#remedy ?? "Add a step that converts the value, or give the destination another format.",
    });
  }
}
