import type { JsonObject } from "../../json/value.ts";
import { bytesOf } from "../binary/values.ts";

// What MessagePack has and JSON lacks, in forms that can be written back.

export const TIMESTAMP_TYPE = -1;

const PACKED_KEY = /^\$key:[\da-f]+$/;
const INTEGER_KEY = /^(?:0|-?[1-9]\d{0,19})$/;

/** Stands for a key that is neither text nor an integer, or that would be taken for another. */
export function packedKey(packed: Buffer): string {
  return `$key:${packed.toString("hex")}`;
}

/** The reverse of `packedKey`. Undefined for any other text. */
export function bytesOfKey(key: string): Buffer | undefined {
  return key.length % 2 === 1 && PACKED_KEY.test(key) ? Buffer.from(key.slice(5), "hex") : undefined;
}

export function mayBeIntegerKey(key: string): boolean {
  return INTEGER_KEY.test(key);
}

export function extensionObject(type: number, base64: string): JsonObject {
  return { $ext: type, $data: base64 };
}

/** The reverse of `extensionObject`. Undefined for any other object. */
export function extensionIn(object: JsonObject): { type: number; bytes: Buffer } | undefined {
  const { $ext: type, $data = null } = object;
  if (typeof type !== "number" || !Number.isInteger(type) || type < -128 || type > 127) return undefined;
  const bytes = Object.keys(object).length === 2 ? bytesOf($data) : undefined;
  return bytes && { type, bytes };
}
