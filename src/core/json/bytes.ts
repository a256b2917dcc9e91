import type { JsonValue } from "./value.ts";

/** Undefined unless the value is base64 as it is written here: padded, with `+` and `/`. */
export function bytesOf(value: JsonValue): Buffer | undefined {
  if (typeof value !== "string") return undefined;
  const bytes = Buffer.from(value, "base64");
  return bytes.toString("base64") === value ? bytes : undefined;
}

/** UTF-8 has no form for half of a surrogate pair. */
export function isWritableText(value: JsonValue): value is string {
  return typeof value === "string" && (value as string & { isWellFormed(): boolean }).isWellFormed();
}
