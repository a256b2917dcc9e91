import { posix } from "node:path";
import { messageOf } from "../../base/fault.ts";
import type { Problem } from "../../base/problems.ts";
import { BUILT_IN_CODECS } from "../codecs/built-in.ts";
import type { SchemaFiles } from "../codecs/codec.ts";
import { parseJson } from "../json/parse.ts";
import { type JsonValue, toJsonValue } from "../json/value.ts";
import type { TypeCode } from "../registry/model.ts";
import type { SchemaDocument } from "../schemas/link.ts";
import type { RegistrySource, TypeSource, VersionSource } from "./build.ts";
import type { CoreExtensions, RegistryExtensions } from "./extensions.ts";

/** The declarative part of a registry folder: the text of each JSON or schema file, by its path from the folder with `/`. */
export type RegistryFiles = Readonly<Record<string, string>>;

const JSON_SCHEMA_SUFFIX = ".schema.json";
const MIGRATION_NAME = /^v(\d[^/]*)\.migration\.json$/;
const LOOKS_VERSIONED = /^v?\d[\d.-]*[._-]?(schema|migrat|json)|migration/i;

/** Sorts the files into types. `code` holds each type's model by its folder. */
export function sourceFromFiles(
  files: RegistryFiles,
  code: ReadonlyMap<string, TypeCode>,
  problems: Problem[],
  extensions: RegistryExtensions = {},
): RegistrySource {
  const languages = schemaLanguages(extensions);
  const suffixes = [JSON_SCHEMA_SUFFIX, ...languages.map(({ suffix }) => suffix)];
  const versionOf = (name: string): string | undefined => {
    const suffix = suffixes.find((each) => name.endsWith(each));
    return suffix && /^v\d/.test(name) ? name.slice(1, -suffix.length) : undefined;
  };
  const isVersionFile = (name: string): boolean => versionOf(name) !== undefined || MIGRATION_NAME.test(name);
  const read = (file: string): JsonValue | undefined => parseFile(file, files[file], problems);
  const readVersion = (folder: string, name: string): VersionSource[] => {
    const version = versionOf(name);
    if (version === undefined) return [];
    const [file, migration] = [`${folder}/${name}`, read(`${folder}/v${version}.migration.json`)];
    const language = name.endsWith(JSON_SCHEMA_SUFFIX)
      ? undefined
      : languages.find(({ suffix }) => name.endsWith(suffix));
    if (!language) return [{ version, schema: read(file) ?? true, migration }];
    const text = (files[file] as string).replace(/\r\n?/g, "\n");
    return [{ version, schema: translated(file, text, language, problems), original: { name, text }, migration }];
  };
  const types: TypeSource[] = [];
  const others: string[] = [];
  for (const [folder, names] of namesByFolder(files)) {
    const isType = folder !== "." && names.some((name) => name === "type.json" || isVersionFile(name));
    if (isType) {
      const versions = names.flatMap((name) => readVersion(folder, name));
      problems.push(...strayMigrations(folder, names, versions));
      const settings = read(`${folder}/type.json`) ?? {};
      types.push({ folder, name: posix.basename(folder), settings, versions, code: code.get(folder) });
    }
    for (const name of names) {
      if (isType ? name === "type.json" || isVersionFile(name) : folder === "." && name === "registry.json") continue;
      const file = posix.join(folder, name);
      if (!(isType && LOOKS_VERSIONED.test(name)) || isMentioned(name, files)) others.push(file);
      else problems.push({ file, message: "would be ignored; name it v2.schema.json or v2.migration.json" });
    }
  }
  const sharedSchemas = others
    .filter(
      (file) =>
        file.endsWith(JSON_SCHEMA_SUFFIX) || (/\.json$/i.test(file) && isMentioned(posix.basename(file), files)),
    )
    .map((file): SchemaDocument => ({ file, schema: read(file) ?? true }));
  return { settings: read("registry.json") ?? {}, types, sharedSchemas, extensions };
}

/** The schema languages of codecs, beside JSON Schema. */
export function schemaLanguages({ codecs = [] }: CoreExtensions): SchemaFiles[] {
  return [...codecs, ...BUILT_IN_CODECS].flatMap(({ schemaFiles }) => schemaFiles ?? []);
}

/** Tells the files that a registry is made of by their names. */
export function registryFileTest(extensions: CoreExtensions): (name: string) => boolean {
  const suffixes = schemaLanguages(extensions).map(({ suffix }) => suffix);
  return (name) => /\.json$/i.test(name) || suffixes.some((suffix) => name.endsWith(suffix));
}

function translated(file: string, text: string, language: SchemaFiles, problems: Problem[]): JsonValue {
  try {
    return toJsonValue(language.toJsonSchema(text));
  } catch (error) {
    problems.push({ file, message: messageOf(error) });
    return true;
  }
}

function strayMigrations(folder: string, names: readonly string[], versions: readonly VersionSource[]): Problem[] {
  return names.flatMap((name) => {
    const target = MIGRATION_NAME.exec(name)?.[1];
    if (target === undefined || versions.some(({ version }) => version === target)) return [];
    return { file: `${folder}/${name}`, message: `has no v${target}.schema.json to lead to` };
  });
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
