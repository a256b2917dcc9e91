// A Note in Protobuf, written and read without the product.
import { LONG_NUMBER } from "./content.ts";

/** Numbered from 1. Version 2 only renames the amount. */
function fieldsAt(amount: string): string[] {
  return ["ref", "key", amount, "cardNumber", "iban", "wallet", "memo", "extra"];
}

export function protoFile(amount: string): string {
  // A step multiplies the amount, so it starts out smaller.
  const types: Record<string, string> = {
    amount: "optional int32",
    total: "optional int64",
    extra: "optional int64",
    wallet: "map<string, int32>",
  };
  const lines = fieldsAt(amount).map((name, at) => `${types[name] ?? "optional string"} ${name} = ${at + 1};`);
  return `syntax = "proto3"; message Note { ${lines.join(" ")} }`;
}

function varint(value: bigint): number[] {
  const rest = BigInt.asUintN(64, value) >> 7n;
  return rest === 0n ? [Number(value)] : [Number(value & 127n) | 128, ...varint(rest)];
}

function field(number: number, value: unknown): number[] {
  if (typeof value === "number" || value === LONG_NUMBER) return [number << 3, ...varint(BigInt(value))];
  const delimited = (bytes: number[]): number[] => [(number << 3) | 2, ...varint(BigInt(bytes.length)), ...bytes];
  if (typeof value === "string") return delimited([...Buffer.from(value)]);
  return Object.entries(value ?? {}).flatMap(([key, count]) => delimited([...field(1, key), ...field(2, count)]));
}

export function toProtobuf(data: Record<string, unknown>, amount: string): Buffer {
  return Buffer.from(fieldsAt(amount).flatMap((name, at) => field(at + 1, data[name])));
}

export function fromProtobuf(body: Buffer, amount: string, names = fieldsAt(amount)): Record<string, unknown> {
  const data: Record<string, unknown> = {};
  let at = 0;
  const number = (): bigint => {
    const byte = body[at++] ?? 0;
    return BigInt(byte & 127) + (byte > 127 ? number() << 7n : 0n);
  };
  while (at < body.length) {
    const [tag, value] = [Number(number()), BigInt.asIntN(64, number())];
    const name = String(names[(tag >> 3) - 1]);
    if (tag % 8 === 0) {
      data[name] = name === "extra" ? String(value) : Number(value);
      continue;
    }
    const bytes = body.subarray(at, at + Number(value));
    at += bytes.length;
    const entry = name === "wallet" && fromProtobuf(bytes, amount, ["key", "count"]);
    data[name] = entry ? { [entry.key as string]: entry.count } : bytes.toString();
  }
  return data;
}
