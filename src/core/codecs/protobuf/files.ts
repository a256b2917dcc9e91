import { createRequire } from "node:module";
import { posix } from "node:path";
import protobuf, { type INamespace, type Root } from "protobufjs";
import { messageOf } from "../../../base/fault.ts";
import type { SchemaFile } from "../codec.ts";

/** Each has a root of its own: protobufjs would look a name up in scopes that protoc does not, so we link them. */
export interface ParsedFile {
  path: string;
  root: Root;
  imports: string[];
  /** protobufjs keeps those of Google's files in camel case. */
  isBuiltIn: boolean;
}

const GOOGLE = /^google\/protobuf\/([\w/]+)\.proto$/;
/** What each of Google's files that protobufjs has in a file of its own imports. */
const RARE_FILES: ReadonlyMap<string, string[]> = new Map([
  ["descriptor", []],
  ["source_context", []],
  ["type", ["any", "source_context"]],
  ["api", ["type"]],
]);

/** The version's own file, then all that it imports, directly or not. Throws an Error. */
export function parseWithImports({ path, text, others }: SchemaFile): ParsedFile[] {
  const texts = new Map(Object.entries(others));
  const files = new Map([[path, parseFile(path, text, false)]]);
  for (const importer of files.values()) {
    for (const name of importer.imports) {
      const builtIn = files.get(name)?.isBuiltIn ? files.get(name) : builtInFile(name);
      const found = builtIn?.path ?? findImport(name, importer.path, texts);
      if (found === undefined || files.has(found)) continue;
      files.set(found, builtIn ?? parseFile(found, texts.get(found) as string, true));
    }
  }
  return [...files.values()];
}

function parseFile(path: string, text: string, isImported: boolean): ParsedFile {
  try {
    // The parser would leave it out without a word.
    if (/\b__proto__\s*[={]/.test(text)) throw new Error("nothing can be named __proto__");
    const parsed = protobuf.parse(text, new protobuf.Root(), { keepCase: true, alternateCommentMode: true });
    const imports = [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])];
    return { path, root: parsed.root, imports, isBuiltIn: false };
  } catch (thrown) {
    const cause = messageOf(thrown).replace(/illegal ([\w ]+) 'null'/, "the file ends too soon");
    throw new Error(`${isImported ? `${path}, which it imports, is` : "It is"} not a valid .proto file: ${cause}`);
  }
}

function builtInFile(path: string): ParsedFile | undefined {
  const name = GOOGLE.exec(path)?.[1] ?? "";
  const imports = RARE_FILES.get(name);
  const json: INamespace | null = imports
    ? createRequire(import.meta.url)(`protobufjs/google/protobuf/${name}.json`)
    : name
      ? protobuf.common.get(path)
      : null;
  if (!json) return undefined;
  const root = new protobuf.Root().addJSON(json.nested ?? {}) as Root;
  return { path, root, imports: (imports ?? []).map((each) => `google/protobuf/${each}.proto`), isBuiltIn: true };
}

/** Undefined for one of Google's files that only declares options, such as java_features.proto. */
function findImport(name: string, importer: string, files: ReadonlyMap<string, string>): string | undefined {
  const direct = [posix.normalize(name), posix.join(posix.dirname(importer), name)].filter((path) => files.has(path));
  const found = direct.length > 0 ? direct : [...files.keys()].filter((path) => path.endsWith(`/${name}`));
  if (found.some((path) => files.get(path) !== files.get(found[0] as string))) {
    throw new Error(
      `The import "${name}" in ${importer} could be ${found.join(" or ")}. Write a path that names only one of them.`,
    );
  }
  if (found.length > 0 || GOOGLE.test(name)) return found[0];
  throw new Error(
    `The import "${name}" in ${importer} is not in the registry. Copy that file to ${name} in the registry's folder.`,
  );
}
