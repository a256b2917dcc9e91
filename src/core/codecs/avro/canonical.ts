import { type AvroType, logicalOf } from "./types.ts";

const EMPTY_FINGERPRINT = 0xc15d213aa4d7a795n;
const TABLE = Array.from({ length: 256 }, (_, byte) => {
  let value = BigInt(byte);
  for (let bit = 0; bit < 8; bit++) value = (value >> 1n) ^ (value & 1n ? EMPTY_FINGERPRINT : 0n);
  return value;
});
const HIGH = Int32Array.from(TABLE, (value) => Number(value >> 32n));
const LOW = Int32Array.from(TABLE, (value) => Number(value & 0xffffffffn));

/** The specification's Parsing Canonical Form, which leaves out logical types. */
export function canonicalForm(type: AvroType): string {
  return JSON.stringify(described(type, new Set(), false));
}

/** A schema that is the same text for two types just when they read all bytes as the same data. */
export function exactForm(type: AvroType): string {
  return JSON.stringify(described(type, new Set(), true));
}

/** CRC-64-AVRO, in the order of bytes that single-object encoding has. */
export function fingerprintOf(canonical: string): Buffer {
  let high = Number(EMPTY_FINGERPRINT >> 32n);
  let low = Number(EMPTY_FINGERPRINT & 0xffffffffn);
  for (const byte of Buffer.from(canonical)) {
    const index = (low ^ byte) & 0xff;
    low = ((low >>> 8) | (high << 24)) ^ (LOW[index] as number);
    high = (high >>> 8) ^ (HIGH[index] as number);
  }
  const fingerprint = Buffer.alloc(8);
  fingerprint.writeInt32LE(low, 0);
  fingerprint.writeInt32LE(high, 4);
  return fingerprint;
}

function described(type: AvroType, seen: Set<AvroType>, isExact: boolean): unknown {
  const inner = (each: AvroType): unknown => described(each, seen, isExact);
  const logical = isExact ? logicalOf(type) : undefined;
  if (type.kind === "union") return type.branches.map(inner);
  if ("items" in type) return { type: type.kind, [type.kind === "map" ? "values" : "items"]: inner(type.items) };
  if (!("name" in type)) return logical ? { type: type.kind, ...logical } : type.kind;
  if (seen.has(type)) return type.name;
  seen.add(type);
  // Without this, a name that has no namespace would take that of the record around it.
  const named = { name: type.name, namespace: isExact && !type.name.includes(".") ? "" : undefined, type: type.kind };
  if (type.kind === "enum") return { ...named, symbols: type.symbols };
  if (type.kind === "fixed") return { ...named, size: type.size, ...logical };
  return { ...named, fields: type.fields.map((field) => ({ name: field.name, type: inner(field.type) })) };
}
