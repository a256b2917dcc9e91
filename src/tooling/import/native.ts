import { messageOf } from "../../base/fault.ts";
import { parseJson } from "../../core/json/parse.ts";
import { isJsonObject } from "../../core/json/value.ts";
import { type RegistryFiles, schemaLanguages } from "../../core/loading/files.ts";
import { jsonFileText } from "../json-text.ts";
import { DIGEST_KEY, digestOf } from "./history.ts";
import { ImportError } from "./references.ts";
import type { Native, Offer } from "./source.ts";

/** The text of a .proto or .avsc, with its digest. An Avro union has no place for that. */
export function markedText(text: string, { suffix }: Native): string {
  if (suffix === ".proto") return `${text.trimEnd()}\n\n// ${DIGEST_KEY}: ${digestOf(text)}\n`;
  const schema = parseJson(text);
  return isJsonObject(schema) ? jsonFileText({ ...schema, [DIGEST_KEY]: digestOf(text) }) : text;
}

/** Throws an ImportError unless the offer would load beside `files`. */
export function checkNative({ name, schema }: Offer, native: Native, files: RegistryFiles): void {
  const { suffix, shared, message } = native;
  const [path, text] = [`(imported)/v1${suffix}`, schema as string];
  const beside = Object.entries(files).filter(([file]) => file.endsWith(suffix));
  const others = { ...shared, ...Object.fromEntries(beside), [path]: text };
  const file = { path, text, typeName: name, version: "1", settings: { protobuf: { message } }, others };
  try {
    schemaLanguages({})
      .find((language) => language.suffix === suffix)
      ?.toJsonSchema(text, file);
  } catch (error) {
    throw new ImportError(messageOf(error).replaceAll(path, "its schema"));
  }
}
