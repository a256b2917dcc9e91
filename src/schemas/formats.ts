import { fullFormats } from "ajv-formats/dist/formats.js";

/** Judged exactly by `exactChecks`, where ajv-formats would use doubles. */
export const INTEGER_FORMAT_BITS: ReadonlyMap<unknown, bigint> = new Map([["int32", 31n], ["int64", 63n]]);

export const STRING_FORMATS = Object.fromEntries(Object.entries(fullFormats).filter(([name]) => !INTEGER_FORMAT_BITS.has(name)));

export function isKnownFormat(name: string): boolean {
  return name === "decimal" || Object.hasOwn(fullFormats, name);
}
