import { isUtf8 } from "node:buffer";
import { exactNumber, isDecimalText } from "../../json/decimal.ts";
import { type Exact, isExact, isWhole, plainText, ratio, round } from "../arithmetic.ts";
import { EvaluationError, reserveText } from "../evaluation.ts";
import { type Functions, on } from "../overloads.ts";
import { kindOf, Optional, TypeName, type Value } from "../values.ts";

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** What the names of CEL's types stand for. */
export const TYPE_NAMES: Readonly<Record<string, TypeName>> = {
  ...Object.fromEntries(["string", "bool", "list", "map", "bytes", "int"].map((name) => [name, new TypeName(name)])),
  ...Object.fromEntries(["number", "double"].map((name) => [name, new TypeName("number")])),
  null_type: new TypeName("null"),
};

function numberIn(text: string): Exact {
  if (!isDecimalText(text)) throw new EvaluationError("is given a text that is no number");
  return exactNumber(text);
}

function wholeIn(text: string): Exact {
  if (!/^[+-]?\d+$/.test(text)) throw new EvaluationError("is given a text that is no whole number");
  return exactNumber(text);
}

function boolIn(text: string): boolean {
  if (!/^(?:true|false|t|f|1|0)$/i.test(text)) throw new EvaluationError("is given a text that is not true or false");
  return /^[t1]/i.test(text);
}

function textIn(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new EvaluationError("is given bytes that are not UTF-8");
  return bytes.toString();
}

function bytesIn(text: string): Buffer {
  if (!BASE64.test(text) || text.length % 4 === 1) throw new EvaluationError("is given a text that is not base64");
  return Buffer.from(text, "base64");
}

function base64Of(bytes: Buffer): string {
  reserveText(bytes.length * 2);
  return bytes.toString("base64");
}

function typeOf(value: Value): TypeName {
  return new TypeName(isExact(value) ? (isWhole(value) ? "int" : "fraction") : kindOf(value));
}

const asNumber = [on(["number"], "number", (value) => value), on(["string"], "number", numberIn)];

export const conversions: Functions = {
  int: [
    on(["number"], "number", (value) => round(value, 0, "trunc")),
    on(["string"], "number", wholeIn),
    on(["timestamp"], "number", ({ nanos }) => round(ratio(nanos, 1_000_000_000n), 0, "floor")),
  ],
  decimal: asNumber,
  double: asNumber,
  string: [
    on(["string"], "string", (text) => text),
    on(["number"], "string", (value) => plainText(value)),
    on(["bool"], "string", String),
    on(["timestamp"], "string", String),
    on(["duration"], "string", String),
    on(["bytes"], "string", textIn),
  ],
  bool: [on(["bool"], "bool", (value) => value), on(["string"], "bool", boolIn)],
  bytes: [on(["string"], "bytes", (text) => Buffer.from(text))],
  "base64.encode": [on(["bytes"], "string", base64Of)],
  "base64.decode": [on(["string"], "bytes", bytesIn)],
  dyn: [on(["dyn"], "dyn", (value) => value)],
  type: [on(["dyn"], "type", typeOf)],
  "optional.none": [on([], "optional", () => new Optional(undefined))],
  "optional.of": [on(["dyn"], "optional", (value) => new Optional(value))],
  hasValue: [on(["optional"], "bool", ({ value }) => value !== undefined)],
  value: [
    on(["optional"], "dyn", ({ value }) => {
      if (value === undefined) throw new EvaluationError("is empty", "Use orValue().");
      return value;
    }),
  ],
};
