import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { unescape as unescapeUri } from "node:querystring";
import { messageOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { isYaml, parseDocument } from "../../core/loading/document.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { isVersion } from "../../core/registry/version.ts";
import type { Offering } from "./source.ts";

export interface Document {
  /** Absolute. */
  path: string;
  /** The path as the user would write it. */
  shown: string;
  /** Its path from the folder that was given, or its name. Undefined for a file that is only referred to. */
  place: string[] | undefined;
  text: string;
  value: JsonValue;
}

const DATA_FILE = /\.(?:json|ya?ml)$/i;
const URL_SCHEME = /^[a-z][a-z\d+.-]+:/i;

/** Reads the files, those in the folders, and the local files that any of them refers to. Throws a SetupError. */
export function readDocuments(paths: readonly string[], registry: string, { notes, problems }: Offering): Document[] {
  const documents: Document[] = [];
  const seen = new Set<string>();
  const read = (shown: string, place: string[] | undefined): void => {
    const path = resolve(shown);
    if (seen.has(path)) return;
    seen.add(path);
    try {
      const text = decodeText(readFileSync(path));
      const value = parse(shown, text, problems);
      if (value !== undefined) documents.push({ path, shown, place, text, value });
    } catch (error) {
      problems.push({ file: shown, message: messageOf(error) });
    }
  };
  const visit = (folder: string, place: string[], above: readonly string[]): void => {
    const real = realpathSync(folder);
    if (above.includes(real)) return void notes.push({ file: folder, message: "skipped: links to a folder above it" });
    for (const name of readdirSync(folder).sort()) {
      const file = join(folder, name);
      try {
        const stats = statSync(file);
        if (name.startsWith(".") || name === "node_modules" || resolve(file) === resolve(registry))
          notes.push({ file, message: "skipped: hidden, node_modules or the registry itself" });
        else if (stats.isDirectory()) visit(file, [...place, name], [...above, real]);
        else if (stats.isFile() && (DATA_FILE.test(name) || isBareVersion(name))) read(file, [...place, name]);
        else if (/\.(?:proto|avsc)$/i.test(name))
          notes.push({ file, message: "skipped: give such a file by its own path" });
        else notes.push({ file, message: "skipped: not named as JSON or YAML" });
      } catch (error) {
        problems.push({ file, message: messageOf(error) });
      }
    }
  };
  for (const path of paths) {
    if (isFolder(path, registry)) visit(path, [], []);
    else read(path, resolve(path).split(sep).slice(-1));
  }
  for (const { shown, value } of documents) {
    for (const address of addressesIn(value, new Set())) {
      const file = join(dirname(shown), unescapeUri(address));
      if ((DATA_FILE.test(file) || isBareVersion(file.split(sep).at(-1) as string)) && isFile(file))
        read(file, undefined);
    }
  }
  return documents;
}

/** As Iglu names its files. */
function isBareVersion(name: string): boolean {
  return isVersion(name) && !/-.*\.[a-z]+$/i.test(name);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function isFolder(path: string, registry: string): boolean {
  const refuse = (message: string): SetupError => new SetupError([{ file: path, message }]);
  if (/^[a-z]{2,}:\/\//i.test(path))
    throw new SetupError([
      {
        file: "import",
        message: "fetches only from a schema registry, given alone; download a document, and give its path",
      },
    ]);
  const stats = statSync(path, { throwIfNoEntry: false });
  // It may be a server's address with a password, and without its scheme.
  if (!stats) throw new SetupError([{ file: path.replace(/^.*:.*@/s, "***@"), message: "does not exist" }]);
  if ((resolve(path) + sep).startsWith(resolve(registry) + sep))
    throw refuse(`is part of the registry folder ${registry}; give --schemas another folder to write to`);
  return stats.isDirectory();
}

/** A file with no telling extension is JSON if it starts like it. */
function parse(file: string, text: string, problems: Problem[]): JsonValue | undefined {
  const asYaml = DATA_FILE.test(file) ? isYaml(file) : !/^\s*[{[]/.test(text);
  const found: Problem[] = [];
  const value = parseDocument(asYaml ? ".yaml" : ".json", text, found);
  problems.push(...found.map((problem) => ({ ...problem, file })));
  return value;
}

/** The relative addresses of `$ref`s and of discriminators' mappings. */
function addressesIn(value: JsonValue, found: Set<string>): Set<string> {
  if (isJsonObject(value)) {
    for (const ref of [value.$ref, ...(isJsonObject(value.mapping) ? Object.values(value.mapping) : [])])
      if (typeof ref === "string" && !/^[#/]/.test(ref) && !URL_SCHEME.test(ref))
        found.add(ref.split("#")[0] as string);
  }
  if (isJsonObject(value) || Array.isArray(value))
    for (const member of Object.values(value)) addressesIn(member, found);
  return found;
}
