import { posix } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { type Problem, Warning } from "../../base/problems.ts";
import { BUILT_IN_CODECS } from "../codecs/built-in.ts";
import type { Codec, SchemaFile, SchemaFiles } from "../codecs/codec.ts";
import { isJsonObject, type JsonValue, toJsonValue } from "../json/value.ts";
import type { TypeCode } from "../registry/model.ts";
import type { SchemaDocument } from "../schemas/link.ts";
import type { RegistrySource, TypeSource, VersionSource } from "./build.ts";
import { isYaml, parseDocument } from "./document.ts";
import type { CoreExtensions, RegistryExtensions } from "./extensions.ts";

/** The declarative part of a registry folder: the text of each JSON, YAML or schema file, by its path from the folder with `/`. */
export type RegistryFiles = Readonly<Record<string, string>>;

const JSON_SCHEMA_SUFFIX = ".schema.json";
const YAML_SCHEMA_SUFFIXES = [".schema.yaml", ".schema.yml"];
const MIGRATION_NAME = /^v(\d[^/]*)\.migration\.(?:json|ya?ml)$/;

/** Sorts the files into types. `code` holds each type's model by its folder. */
export function sourceFromFiles(
  files: RegistryFiles,
  code: ReadonlyMap<string, TypeCode>,
  problems: Problem[],
  extensions: RegistryExtensions = {},
): RegistrySource {
  const languages = schemaLanguages(extensions);
  const versionOf = versionReader(languages);
  const isTypeFile = typeFileTest(extensions);
  const languageOf = (name: string): SchemaFiles | undefined =>
    name.endsWith(JSON_SCHEMA_SUFFIX) ? undefined : languages.find(({ suffix }) => name.endsWith(suffix));
  const read = (file: string): JsonValue | undefined =>
    files[file] === undefined ? undefined : parseDocument(file, files[file], problems);
  const textsIn = new Map(languages.map((language) => [language, textsWithSuffix(files, language.suffix)]));
  const readVersion = (
    folder: string,
    name: string,
    migrations: readonly string[],
    written: JsonValue,
  ): VersionSource[] => {
    const version = versionOf(name);
    if (version === undefined) return [];
    const [migrationFile, ...twins] = migrations.flatMap((each) =>
      MIGRATION_NAME.exec(each)?.[1] === version ? `${folder}/${each}` : [],
    );
    for (const file of twins) problems.push({ file, message: `stands beside ${migrationFile}; keep one of them` });
    const migration = migrationFile && read(migrationFile);
    const [file, language] = [`${folder}/${name}`, languageOf(name)];
    if (!language) return [{ version, name, schema: read(file) ?? true, migration, migrationFile }];
    const [others, settings] = [textsIn.get(language) as RegistryFiles, isJsonObject(written) ? written : {}];
    const typeName = typeof settings.name === "string" ? settings.name : posix.basename(folder);
    const own = { path: file, text: others[file] as string, typeName, version, settings, others };
    return [{ version, name, schema: translated(own, language, problems), file: own, migration, migrationFile }];
  };
  const types: TypeSource[] = [];
  const others: string[] = [];
  const folders = namesByFolder(files);
  for (const [folder, all] of folders) {
    const names = withoutTwins(folder, all, extensions, problems);
    // A type's subfolder may keep the sources that its JSON Schemas were generated from.
    const isSource = (name: string): boolean =>
      isInBuiltInLanguage(name, extensions) && isInType(posix.dirname(folder), folders, isTypeFile);
    const isType = folder !== "." && names.some((name) => isTypeFile(name) && !isSource(name));
    if (isType) {
      const migrations = names.filter((name) => MIGRATION_NAME.test(name));
      const settings = read(`${folder}/type.json`) ?? {};
      const versions = names.flatMap((name) => readVersion(folder, name, migrations, settings));
      problems.push(...strayMigrations(folder, migrations, versions));
      types.push({ folder, name: posix.basename(folder), settings, versions, code: code.get(folder) });
    }
    for (const name of names) {
      if (!(isType ? isTypeFile(name) : folder === "." && name === "registry.json"))
        others.push(posix.join(folder, name));
    }
  }
  const isShared = (file: string): boolean =>
    isYaml(file)
      ? !languageOf(file) && !/\.migration\.\w+$/.test(file)
      : file.endsWith(JSON_SCHEMA_SUFFIX) || (/\.json$/i.test(file) && isMentioned(posix.basename(file), files));
  const sharedSchemas = others.filter(isShared).map((file): SchemaDocument => ({ file, schema: read(file) ?? true }));
  return { settings: read("registry.json") ?? {}, types, sharedSchemas, extensions };
}

/** A JSON Schema may have been generated from the YAML, .proto or .avsc beside it. */
function withoutTwins(
  folder: string,
  names: readonly string[],
  extensions: CoreExtensions,
  problems: Problem[],
): string[] {
  const twinsOf = (name: string): string[] => {
    if (isYaml(name)) return [name.replace(/\w+$/, "json")];
    if (!/^v\d/.test(name) || !isInBuiltInLanguage(name, extensions)) return [];
    return [JSON_SCHEMA_SUFFIX, ...YAML_SCHEMA_SUFFIXES].map((suffix) => posix.parse(name).name + suffix);
  };
  return names.filter((name) => {
    const twin = twinsOf(name).find((each) => names.includes(each));
    if (twin === undefined) return true;
    problems.push(new Warning(posix.join(folder, name), `is not used, since ${twin} stands beside it`));
    return false;
  });
}

function isInBuiltInLanguage(name: string, { codecs = [] }: CoreExtensions): boolean {
  const takes = ({ schemaFiles }: Codec): boolean => schemaFiles !== undefined && name.endsWith(schemaFiles.suffix);
  return BUILT_IN_CODECS.some(takes) && !codecs.some(takes);
}

/** The schema languages of codecs, beside JSON Schema. */
export function schemaLanguages({ codecs = [] }: CoreExtensions): SchemaFiles[] {
  return [...codecs, ...BUILT_IN_CODECS].flatMap(({ schemaFiles }) => schemaFiles ?? []);
}

export function isMigrationFile(file: string): boolean {
  return MIGRATION_NAME.test(posix.basename(file));
}

/** Tells the files that make a folder a type's by their names. */
export function typeFileTest(extensions: CoreExtensions): (name: string) => boolean {
  const versionOf = versionReader(schemaLanguages(extensions));
  return (name) => name === "type.json" || MIGRATION_NAME.test(name) || versionOf(name) !== undefined;
}

/** Whether the folder is a type's, or lies within one. `folders` has the names in each. */
export function isInType(
  folder: string,
  folders: ReadonlyMap<string, readonly string[]>,
  isTypeFile: (name: string) => boolean,
): boolean {
  return (
    folder !== "." && (folders.get(folder)?.some(isTypeFile) || isInType(posix.dirname(folder), folders, isTypeFile))
  );
}

/** Gives the version whose schema a file of that name holds. */
function versionReader(languages: readonly SchemaFiles[]): (name: string) => string | undefined {
  const suffixes = [JSON_SCHEMA_SUFFIX, ...YAML_SCHEMA_SUFFIXES, ...languages.map(({ suffix }) => suffix)];
  return (name) => {
    const suffix = suffixes.find((each) => name.endsWith(each));
    return suffix && /^v\d/.test(name) && !MIGRATION_NAME.test(name) ? name.slice(1, -suffix.length) : undefined;
  };
}

/** Tells the files that a registry is made of by their names. Other YAML is part of it once a schema refers to it. */
export function registryFileTest(extensions: CoreExtensions): (name: string) => boolean {
  const suffixes = schemaLanguages(extensions).map(({ suffix }) => suffix);
  return (name) =>
    /\.(?:json|(?:schema|migration)\.ya?ml)$/i.test(name) || suffixes.some((suffix) => name.endsWith(suffix));
}

function textsWithSuffix(files: RegistryFiles, suffix: string): RegistryFiles {
  const paths = Object.keys(files).filter((path) => path.endsWith(suffix));
  return Object.fromEntries(paths.map((path) => [path, (files[path] as string).replace(/\r\n?/g, "\n")]));
}

function translated(file: SchemaFile, language: SchemaFiles, problems: Problem[]): JsonValue {
  try {
    return toJsonValue(language.toJsonSchema(file.text, file));
  } catch (error) {
    problems.push({ file: file.path, message: messageOf(error) });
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
