import { posix } from "node:path";
import { messageOf } from "../fault.ts";
import { parseJson } from "../json/parse.ts";
import type { JsonValue } from "../json/value.ts";
import type { TypeCode } from "../models/model.ts";
import type { Problem } from "../problems.ts";
import type { SchemaDocument } from "../schemas/link.ts";
import type { RegistrySource, TypeSource } from "./build.ts";

/** The declarative part of a registry folder: the text of each JSON file, by its path from the folder with `/`. */
export type RegistryFiles = Readonly<Record<string, string>>;

const SCHEMA_NAME = /^v(\d[^/]*)\.schema\.json$/;
const MIGRATION_NAME = /^v(\d[^/]*)\.migration\.json$/;
const LOOKS_VERSIONED = /^v?\d[\d.-]*[._-]?(schema|migrat|json)|migration/i;

/** Sorts the files into types. `code` holds each type's model by its folder. */
export function sourceFromFiles(
  files: RegistryFiles,
  code: ReadonlyMap<string, TypeCode>,
  problems: Problem[],
): RegistrySource {
  const read = (file: string): JsonValue | undefined => parseFile(file, files[file], problems);
  const types: TypeSource[] = [];
  const others: string[] = [];
  for (const [folder, names] of namesByFolder(files)) {
    const isType = folder !== "." && names.some((name) => name === "type.json" || isVersionFile(name));
    if (isType) types.push(typeFromFolder(folder, names, read, code.get(folder), problems));
    for (const name of names) {
      if (isType ? name === "type.json" || isVersionFile(name) : folder === "." && name === "registry.json") continue;
      const file = posix.join(folder, name);
      if (!(isType && LOOKS_VERSIONED.test(name)) || isMentioned(name, files)) others.push(file);
      else problems.push({ file, message: "would be ignored; name it v2.schema.json or v2.migration.json" });
    }
  }
  const sharedSchemas = others
    .filter((file) => file.endsWith(".schema.json") || isMentioned(posix.basename(file), files))
    .map((file): SchemaDocument => ({ file, schema: read(file) ?? true }));
  return { settings: read("registry.json") ?? {}, types, sharedSchemas };
}

function typeFromFolder(
  folder: string,
  names: readonly string[],
  read: (file: string) => JsonValue | undefined,
  code: TypeCode | undefined,
  problems: Problem[],
): TypeSource {
  const versions = names.flatMap((name) => SCHEMA_NAME.exec(name)?.[1] ?? []);
  for (const name of names) {
    const target = MIGRATION_NAME.exec(name)?.[1];
    if (target !== undefined && !versions.includes(target)) {
      problems.push({ file: `${folder}/${name}`, message: `has no v${target}.schema.json to lead to` });
    }
  }
  return {
    folder,
    name: posix.basename(folder),
    settings: read(`${folder}/type.json`) ?? {},
    versions: versions.map((version) => ({
      version,
      schema: read(`${folder}/v${version}.schema.json`) ?? true,
      migration: read(`${folder}/v${version}.migration.json`),
    })),
    code,
  };
}

function isVersionFile(name: string): boolean {
  return SCHEMA_NAME.test(name) || MIGRATION_NAME.test(name);
}

/** Whether some file may refer to this one. Other stray JSON is left alone. */
function isMentioned(name: string, files: RegistryFiles): boolean {
  return Object.values(files).some((text) => text.includes(name));
}

function namesByFolder(files: RegistryFiles): Map<string, string[]> {
  const folders = new Map<string, string[]>();
  for (const file of Object.keys(files).sort()) {
    const folder = posix.dirname(file);
    folders.set(folder, [...(folders.get(folder) ?? []), posix.basename(file)]);
  }
  return folders;
}

function parseFile(file: string, text: string | undefined, problems: Problem[]): JsonValue | undefined {
  if (text === undefined) return undefined;
  try {
    return parseJson(text);
  } catch (error) {
    const message = messageOf(error);
    const position = /at position (\d+)/.exec(message)?.[1];
    const at = position && `line ${text.slice(0, Number(position)).split("\n").length}`;
    problems.push({ file, at, message });
    return undefined;
  }
}
