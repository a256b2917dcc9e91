import { createHash } from "node:crypto";

/** The start of a SHA-256, for ids and keys. Stores hold these, so no caller's length or encoding may change. */
export function shortDigest(data: string | Buffer, length: number, encoding: "hex" | "base64url"): string {
  return createHash("sha256").update(data).digest(encoding).slice(0, length);
}
