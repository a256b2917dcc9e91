import { isUtf8 } from "node:buffer";
import { bytesOf, isWritableText } from "../json/bytes.ts";
import type { JsonValue } from "../json/value.ts";
import type { Transform } from "./operation.ts";
import { StepError } from "./paths.ts";

/** Between a text and the base64 of its UTF-8. Throws an Error for any other pair of kinds. */
export function byteConversion(from: string, to: string): Transform {
  if (from === "bytes" && to === "string") return textOf;
  if (from === "string" && to === "bytes") return base64Of;
  throw new Error("bytes convert only to and from string");
}

function textOf(value: JsonValue): string {
  const bytes = bytesOf(value);
  if (!bytes || !isUtf8(bytes)) throw new StepError("the base64 of a text in UTF-8", value);
  return bytes.toString();
}

function base64Of(value: JsonValue): string {
  if (!isWritableText(value)) throw new StepError("a string with no half of a surrogate pair", value);
  return Buffer.from(value).toString("base64");
}
