import { readFileSync, statSync } from "node:fs";
import { dirname, join, parse, relative, resolve, sep } from "node:path";
import { unescape as unescapeUri } from "node:querystring";
import { messageOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { parseDocument } from "../../core/loading/document.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { linkSchemas, type SchemaDocument } from "../../core/schemas/link.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";

export function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Reads a schema, with the files that it refers to by relative path. Throws a SetupError. */
export function readSchemaFile(file: string): { schema: SchemaNode; warnings: Problem[] } {
  const { root } = parse(resolve(file));
  const nameOf = (path: string): string => relative(root, path).replaceAll(sep, "/");
  const documents: SchemaDocument[] = [];
  const shown = new Map([[nameOf(resolve(file)), file]]);
  for (const [name, path] of shown) {
    const schema = readDocument(path);
    documents.push({ file: name, schema });
    for (const address of addressesIn(schema)) {
      const target = join(dirname(path), address);
      if (isFile(target) && !shown.has(nameOf(resolve(target)))) shown.set(nameOf(resolve(target)), target);
    }
  }
  const { roots, problems, warnings } = linkSchemas(documents);
  const asGiven = (problem: Problem): Problem => ({ ...problem, file: shown.get(problem.file) ?? problem.file });
  if (problems.length > 0) throw new SetupError(problems.map(asGiven));
  return { schema: roots.get(nameOf(resolve(file))) as SchemaNode, warnings: warnings.map(asGiven) };
}

function readDocument(file: string): JsonValue {
  const problems: Problem[] = [];
  try {
    const document = parseDocument(file, decodeText(readFileSync(file)), problems);
    if (document !== undefined) return document;
  } catch (error) {
    problems.push({ file, message: messageOf(error) });
  }
  throw new SetupError(problems);
}

function addressesIn(json: JsonValue): string[] {
  if (Array.isArray(json)) return json.flatMap(addressesIn);
  if (!isJsonObject(json)) return [];
  const address = typeof json.$ref === "string" ? unescapeUri(json.$ref.replace(/#.*/s, "")) : "";
  return [...(address ? [address] : []), ...Object.values(json).flatMap(addressesIn)];
}
