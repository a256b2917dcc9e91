import { previewJson } from "../../json/stringify.ts";
import { getOwn, isJsonNumber, isJsonObject, type JsonValue } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import { Output } from "./output.ts";
import { type AvroType, type Field, nameOf } from "./types.ts";

/** A record's default may take its own field's default, without end. */
const DEEPEST = 256;

/** The field's default in binary, or undefined if it has none. Throws an Error when that does not fit its type. */
export function defaultBytes(field: Field): Buffer | undefined {
  if (field.default === undefined) return undefined;
  const output = new Output();
  if (wrote(output, field.type, field.default, 0)) return Buffer.from(output.finish());
  const types = field.type.kind === "union" ? field.type.branches : [field.type];
  throw new Error(
    `The default ${previewJson(field.default)} of the field ${field.name} is no ${types.map(nameOf).join(" or ")}`,
  );
}

/** False, with nothing written, when the value does not fit. */
function wrote(output: Output, type: AvroType, value: JsonValue | undefined, depth: number): boolean {
  if (depth > DEEPEST) throw new Error(`A default of ${nameOf(type)} holds itself`);
  const { length } = output;
  try {
    if (value !== undefined && write(output, type, value, depth + 1)) return true;
  } catch (thrown) {
    if (!(thrown instanceof Unwritable)) throw thrown;
  }
  output.length = length;
  return false;
}

/** A default is a value of the base type, with bytes as Latin-1 text and no wrapper around a union. */
function write(output: Output, type: AvroType, value: JsonValue, depth: number): boolean {
  const inner = (each: AvroType, member: JsonValue | undefined): boolean => wrote(output, each, member, depth);
  switch (type.kind) {
    case "union":
      return type.branches.some((branch, index) => {
        const own = new Output();
        own.int32(index);
        if (!wrote(own, branch, value, depth)) return false;
        output.raw(own.finish());
        return true;
      });
    case "record":
      return (
        isJsonObject(value) &&
        type.fields.every(({ name, ...field }) =>
          inner(field.type, Object.hasOwn(value, name) ? getOwn(value, name) : field.default),
        )
      );
    case "array":
    case "map": {
      if (type.kind === "map" ? !isJsonObject(value) : !Array.isArray(value)) return false;
      const entries = Object.entries(value as Record<string, JsonValue>);
      if (entries.length > 0) output.int32(entries.length);
      for (const [key, item] of entries) {
        if (type.kind === "map") output.string(key);
        if (!inner(type.items, item)) return false;
      }
      output.byte(0);
      return true;
    }
    case "enum":
      output.int32(type.symbols.indexOf(value as string));
      return type.symbols.includes(value as string);
    case "bytes":
    case "fixed":
      if (typeof value !== "string" || /[^\0-\xff]/.test(value)) return false;
      output.blob(Buffer.from(value, "latin1").toString("base64"), type.kind === "fixed" ? type.size : undefined);
      return true;
    case "float":
    case "double": {
      if (!isJsonNumber(value) && !(typeof value === "string" && /^(?:NaN|-?Infinity)$/.test(value))) return false;
      const at = output.extend(type.kind === "float" ? 4 : 8);
      output.bytes[type.kind === "float" ? "writeFloatLE" : "writeDoubleLE"](Number(String(value)), at);
      return true;
    }
    default:
      output[type.kind](value);
      return true;
  }
}
