import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { SetupError } from "../../base/problems.ts";
import { languageOf } from "../../core/codecs/schema-languages.ts";
import { toJsonValue } from "../../core/json/value.ts";
import { decodeText } from "../../core/messages/charset.ts";
import type { SchemaFile } from "../../core/registry/registry.ts";
import { linkSchemas } from "../../core/schemas/link.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { isFile } from "./schema-file.ts";

/**
 * Reads a .proto or .avsc that is in no registry, with the files of its language that it may need from its own folder.
 * `message` picks a .proto's message. Throws a SetupError.
 */
export function readNativeFile(file: string, message?: string): { schema: SchemaNode; schemaFile: SchemaFile } {
  const [dir, path] = [dirname(resolve(file)), basename(file)];
  try {
    const others = new Map([[path, textOf(file)]]);
    if (path.endsWith(".avsc")) {
      for (const name of readdirSync(dir)) if (extname(name) === ".avsc") others.set(name, textOf(join(dir, name)));
    }
    for (const text of others.values()) {
      for (const [, name = ""] of text.matchAll(/\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)/g))
        if (!others.has(name) && isFile(join(dir, name))) others.set(name, textOf(join(dir, name)));
    }
    const text = others.get(path) as string;
    const [typeName, settings] = [basename(path, extname(path)), { protobuf: { message } }];
    const schemaFile = { path, text, typeName, version: "1", settings, others: Object.fromEntries(others) };
    const schema = toJsonValue(languageOf({ schemaFile })?.toJsonSchema(text, schemaFile));
    return { schema: linkSchemas([{ file: path, schema }]).roots.get(path) as SchemaNode, schemaFile };
  } catch (error) {
    throw new SetupError([
      { file, message: messageOf(error).replace(/Say which in type\.json.*/, "Say which with --message.") },
    ]);
  }
}

function textOf(file: string): string {
  return decodeText(readFileSync(file)).replace(/\r\n?/g, "\n");
}
