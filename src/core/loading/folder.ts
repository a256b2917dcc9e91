import { type Dirent, readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix, relative, resolve, sep } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { decodeText } from "../messages/charset.ts";
import { isYaml } from "./document.ts";
import { type CoreExtensions, importExtensions, joinedExtensions, type RegistryExtensions } from "./extensions.ts";
import { type RegistryFiles, registryFileTest } from "./files.ts";
import { misnamedFiles } from "./misnamed.ts";
import { addReferred } from "./references.ts";

export const MODEL_NAME = /^model\.[cm]?[jt]s$/;
const SKIPPED_NAMES = new Set(["examples", "node_modules", "package.json", "package-lock.json", "tsconfig.json"]);

export interface RegistryFolder {
  files: RegistryFiles;
  /** Paths of the model files, from the folder. */
  modelFiles: string[];
}

/** The module that the folder's registry.json names, as a path from the folder. Loading reports a file that is wrong. */
export function extensionsFileOf(dir: string): string | undefined {
  try {
    const { extensions } = JSON.parse(decodeText(readFileSync(join(dir, "registry.json"))));
    return extensions ? relative(dir, resolve(dir, extensions)).replaceAll(sep, "/") : undefined;
  } catch {
    return undefined;
  }
}

/** Those of the folder's registry.json, and then those `given`. Throws a SetupError when its module cannot be used. */
export async function extensionsOfFolder(dir: string, given: CoreExtensions = {}): Promise<RegistryExtensions> {
  const file = extensionsFileOf(dir);
  const own =
    file === undefined ? file : { file, extensions: await importExtensions(resolve(dir, file), "registry.json") };
  return { ...joinedExtensions(own?.extensions ?? {}, given), own };
}

/** Reads synchronously: for thousands of small files that is several times faster. */
export function readRegistryFolder(dir: string, problems: Problem[], extensions: CoreExtensions): RegistryFolder {
  if (!statSync(dir, { throwIfNoEntry: false })?.isDirectory()) {
    throw new SetupError([
      { file: dir, message: "is not a folder; a registry is a folder with one subfolder per type" },
    ]);
  }
  const isRegistryFile = registryFileTest(extensions);
  const files: Record<string, string> = {};
  const modelFiles: string[] = [];
  const otherYaml: string[] = [];
  const folders = new Map<string, string[]>();
  const read = (file: string): string | undefined => {
    let bytes: Buffer | undefined;
    try {
      bytes = readFileSync(join(dir, file));
      return decodeText(bytes);
    } catch (error) {
      problems.push({ file, message: messageOf(error) + (bytes ? "; save the file as UTF-8" : "") });
      // Loading fails anyway. Without the file, those that depend on it would be blamed too.
      return bytes?.toString();
    }
  };
  const add = (file: string): void => {
    const text = read(file);
    if (text !== undefined) files[file] = text;
  };
  const visit = (folder: string): void => {
    const names: string[] = [];
    if (folder !== ".") folders.set(folder, names);
    for (const entry of readdirSync(join(dir, folder), { withFileTypes: true })) {
      if (entry.name.startsWith(".") || SKIPPED_NAMES.has(entry.name)) continue;
      const file = posix.join(folder, entry.name);
      try {
        if (isFolder(entry, join(dir, file))) {
          visit(file);
          continue;
        }
        names.push(entry.name);
        if (MODEL_NAME.test(entry.name)) modelFiles.push(file);
        else if (isRegistryFile(entry.name)) add(file);
        else if (isYaml(entry.name)) otherYaml.push(file);
      } catch (error) {
        problems.push({ file, message: messageOf(error) });
      }
    }
  };
  visit(".");
  addReferred(files, otherYaml, add);
  problems.push(...misnamedFiles(folders, files, extensions, (file) => read(file) ?? ""));
  return { files, modelFiles };
}

/** Follows links, as which Kubernetes mounts a ConfigMap's files. */
function isFolder(entry: Dirent, path: string): boolean {
  return entry.isSymbolicLink() ? statSync(path).isDirectory() : entry.isDirectory();
}
