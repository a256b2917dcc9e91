import { Decimal, exactNumber } from "../../../json/decimal.ts";
import { Mismatch } from "../custom-data.ts";
import { JavaArray, JavaObject, type JavaValue } from "../graph.ts";
import {
  asLong,
  customData,
  field,
  inPackage,
  intField,
  itemsOf,
  type JdkReader,
  textField,
  valueOfField,
} from "./access.ts";

/** About 20,000 digits. Printing a number takes more than linear time. */
const MOST_MAGNITUDE_BYTES = 8192;

function digitsOf(integer: JavaValue): string {
  const magnitude = integer instanceof JavaObject ? field(integer, "magnitude") : null;
  if (!(magnitude instanceof JavaArray && Buffer.isBuffer(magnitude.items))) throw new Mismatch("it has no digits");
  const { items } = magnitude;
  if (items.length > MOST_MAGNITUDE_BYTES) throw new Mismatch(`it is over ${MOST_MAGNITUDE_BYTES} bytes long`);
  if (items.length === 0) return "0";
  const size = items.length <= 6 ? items.readUIntBE(0, items.length) : BigInt(`0x${items.toString("hex")}`);
  return `${intField(integer as JavaObject, "signum") < 0 ? "-" : ""}${size}`;
}

function bigDecimal(object: JavaObject): number | Decimal {
  const digits = digitsOf(field(object, "intVal"));
  const scale = intField(object, "scale");
  // A double keeps 15 digits, and a quotient of two exact doubles is the nearest one.
  if (digits.length <= 15 && scale >= 0 && scale <= 15) return Number(digits) / 10 ** scale;
  const text = `${digits}e${-scale}`;
  return exactNumber(scale >= 0 && scale <= 100 ? new Decimal(text).toPlainString() : text);
}

function uuid(object: JavaObject): string {
  const half = (name: string): string =>
    BigInt.asUintN(64, asLong(field(object, name)))
      .toString(16)
      .padStart(16, "0");
  const [high, low] = [half("mostSigBits"), half("leastSigBits")];
  return `${high.slice(0, 8)}-${high.slice(8, 12)}-${high.slice(12)}-${low.slice(0, 4)}-${low.slice(4)}`;
}

function characters(array: JavaValue, count: number): string {
  const chars = itemsOf(array).slice(0, count);
  if (chars.some((char) => typeof char !== "string" || char.length !== 1)) throw new Mismatch("it holds no characters");
  return chars.join("");
}

function url(object: JavaObject): string {
  const authority = textField(object, "authority");
  const fragment = field(object, "ref") === null ? "" : `#${textField(object, "ref")}`;
  return `${textField(object, "protocol")}:${authority && `//${authority}`}${textField(object, "file")}${fragment}`;
}

function locale(object: JavaObject): string {
  // Java 6 wrote no script or extensions.
  const written = ["script", "country", "variant", "extensions"].filter((name) =>
    object.parts[0]?.owner.fieldNames.includes(name),
  );
  const subtags = written.map((name) => textField(object, name));
  return [textField(object, "language") || "und", ...subtags.filter(Boolean)].join("-");
}

/** The indexes of the bits that are set. */
const bitSet: JdkReader = (object, output) => {
  const words = itemsOf(field(object, "bits"));
  output.charge(words.length * 64);
  const indexes = output.list([]);
  for (const [index, word] of words.entries()) {
    const bits = BigInt.asUintN(64, asLong(word)).toString(2);
    for (let offset = 0; offset < bits.length; offset++)
      if (bits.at(-1 - offset) === "1") indexes.push(output.value(index * 64 + offset));
  }
  return indexes;
};

export const VALUE_READERS: [string, JdkReader][] = [
  ...inPackage<JdkReader>("java.lang.", {
    "Boolean Byte Character Short Integer Long Float Double": valueOfField("value"),
    StringBuffer: (object) => characters(field(object, "value"), intField(object, "count")),
    StringBuilder(object) {
      const data = customData(object);
      const count = data.block.int32();
      return characters(data.object(), count);
    },
  }),
  ...inPackage<JdkReader>("java.util.concurrent.atomic.", {
    "AtomicInteger AtomicLong AtomicReference": valueOfField("value"),
    "LongAdder$SerializationProxy DoubleAdder$SerializationProxy": valueOfField("value"),
    "LongAccumulator$SerializationProxy DoubleAccumulator$SerializationProxy": valueOfField("value"),
    "AtomicIntegerArray AtomicLongArray AtomicReferenceArray": valueOfField("array"),
    AtomicBoolean: (object) => intField(object, "value") !== 0,
  }),
  ...inPackage<JdkReader>("java.", {
    "math.BigInteger": (object) => exactNumber(digitsOf(object)),
    "math.BigDecimal": bigDecimal,
    "util.UUID": uuid,
    "util.Locale": locale,
    "util.Currency": valueOfField("currencyCode"),
    "util.BitSet": bitSet,
    "net.URI": valueOfField("string"),
    "net.URL": url,
    "io.File": valueOfField("path"),
  }),
];
