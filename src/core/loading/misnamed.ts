import { posix } from "node:path";
import { type Problem, Warning } from "../../base/problems.ts";
import { versionKey } from "../registry/version.ts";
import { isNativeFile } from "../schemas/native.ts";
import type { CoreExtensions } from "./extensions.ts";
import { isInType, type RegistryFiles, typeFileTest } from "./files.ts";
import { idNames, referredNames } from "./references.ts";

const DATA = "json[5c]?|ya?ml";
const LANGUAGES = "proto|avsc|avdl|xsd|thrift|fbs|capnp";
const NUMBERS = String.raw`\d+(?:[._-]\d+)*`;
/** Only the usual labels, since `1.0.0-old.json` is more likely a spare copy. */
const SEMVER_PRE_RELEASE = String.raw`\d+\.\d+\.\d+-(?:alpha|beta|rc|pre|preview|dev|snapshot)(?:[.-]?\d+)*`;
const pattern = (...parts: string[]): RegExp => new RegExp(parts.join("|"), "i");

/** Makes even a folder with nothing else look like a type's. */
const VERSIONED = pattern(
  String.raw`^(?:v${NUMBERS}|v?${SEMVER_PRE_RELEASE}|\d+[.-]\d+[.-]\d{1,3}(?<!^\d{4}.*))\.(?:${DATA}|${LANGUAGES})$`,
  String.raw`^v?${NUMBERS}[._ -]?(?:schema|migration)s?(?:\.(?!(?:md|txt|rst|adoc|html|pdf|bak|old|orig|tmp|swp)$)\w+|\.(?:${DATA})\.txt)?$`,
);
const SCHEMA_LIKE = pattern(
  VERSIONED.source,
  String.raw`\.(?:${LANGUAGES})$`,
  String.raw`^(?:v?${NUMBERS}(?:-\w[\w.]*)?|v?\d[\d._-]*(?:schema|migrat).*|schemas?|.*migrations?|.*migration.*(?=\.json$))\.(?:${DATA})$`,
  String.raw`^(?!.*(?:example|sample|fixture|note)).*[._ @-](?:v${NUMBERS}|v?${SEMVER_PRE_RELEASE}|\d+\.\d+\.\d+)(?:[._-]schema)?\.(?:${DATA})$`,
);
const PRE_RELEASE_NAME = new RegExp(`${SEMVER_PRE_RELEASE}$`, "i");
const OTHER_LANGUAGE = pattern(String.raw`\.(?:${LANGUAGES})$`);
const SETTINGS = /^type\.(?:json[5c]?|ya?ml)$/i;
const CODE = /\.[cm]?[jt]s$/;

/**
 * Finds those of the names in `folders` that look like a version's schema or migration, and that nothing would use.
 * `files` is what has been read of them, and `read` gives any other.
 */
export function misnamedFiles(
  folders: ReadonlyMap<string, readonly string[]>,
  files: RegistryFiles,
  extensions: CoreExtensions,
  read: (file: string) => string,
): Problem[] {
  const isTypeFile = typeFileTest(extensions);
  let referred: Set<string> | undefined;
  const isUsed = (file: string, siblings: readonly string[]): boolean => {
    const { dir, base, name } = posix.parse(file);
    if (CODE.test(base))
      return siblings.some((each) => each !== base && CODE.test(each) && read(`${dir}/${each}`).includes(`./${name}`));
    // Each language has its own way to import.
    if (OTHER_LANGUAGE.test(base))
      return Object.entries(files).some(
        ([other, text]) => other !== file && OTHER_LANGUAGE.test(other) && mayImport(text, file, files),
      );
    referred ??= referredNames(Object.values(files));
    const ids = /\.schema\.\w+$/.test(base) ? idNames(files[file] ?? "") : [];
    return [base, ...ids].some((each) => referred?.has(each));
  };
  return [...folders].flatMap(([folder, names]) => {
    if (names.every(isTypeFile)) return [];
    const isType = names.some(isTypeFile);
    if (!isType && isInType(folder, folders, isTypeFile)) return [];
    const suspects = names.filter((name) =>
      isType ? !isTypeFile(name) && (SCHEMA_LIKE.test(name) || SETTINGS.test(name)) : VERSIONED.test(name),
    );
    const unused = suspects.filter((name) => !isUsed(`${folder}/${name}`, names));
    // A folder of shared schemas may keep versions that nothing refers to any more.
    if (!isType && unused.length < suspects.length) return [];
    const used = names.filter(isTypeFile);
    return unused.map((name) =>
      isType && leavesGap(name, used)
        ? { file: `${folder}/${name}`, message: `would be ignored; ${remedyFor(name)}` }
        : new Warning(`${folder}/${name}`, `is ignored; ${remedyFor(name)}`),
    );
  });
}

/** Protobuf imports a file by its path, and Avro refers to the names in it. */
function mayImport(text: string, file: string, files: RegistryFiles): boolean {
  if (!file.endsWith(".avsc")) return text.includes(posix.basename(file));
  const names = Array.from(files[file]?.matchAll(/"name"\s*:\s*"(?:\w+\.)*(\w+)"/g) ?? [], ([, name]) => name);
  return names.some((name) => new RegExp(`(?<!"name"\\s*:\\s*)"(?:\\w+\\.)*${name}"`).test(text));
}

/** Whether messages would be misread without it: it is for a version that the files in use have no such file for. */
function leavesGap(name: string, used: readonly string[]): boolean {
  const isMigration = (each: string): boolean => /migrat/i.test(each);
  const version = versionIn(name);
  if (version === undefined) return isMigration(name) && name.endsWith(".json");
  return !used.some(
    (each) => isMigration(each) === isMigration(name) && versionKey(versionIn(each) ?? "") === versionKey(version),
  );
}

function versionIn(name: string): string | undefined {
  const preRelease = PRE_RELEASE_NAME.exec(name.replace(/(?:[._-](?:schema|migration)s?)?\.\w+$/i, ""))?.[0];
  return preRelease ?? new RegExp(`(${NUMBERS})\\D*$`).exec(posix.parse(name).name)?.[1]?.replaceAll("_", ".");
}

function remedyFor(name: string): string {
  if (SETTINGS.test(name)) return "a type's settings are JSON, in type.json";
  const version = versionIn(name) ?? "2";
  const file = `v${version}.${/migrat/i.test(name) ? "migration" : "schema"}`;
  const extension = posix.extname(name).toLowerCase();
  const aside = "or move it to a subfolder of its type";
  if (isNativeFile(extension)) return `name it v${version}${extension}, ${aside}`;
  if (extension === ".avdl") return `turn it into v${version}.avsc with avro-tools idl2schemata, ${aside}`;
  if (OTHER_LANGUAGE.test(name))
    return `write it as JSON Schema in ${file}.json, or name it v${version}${extension} and add a codec for that to "extensions" in registry.json, ${aside}`;
  if (/^\.(?:json|ya?ml)$/.test(extension)) return `name it ${file}${extension}, ${aside}`;
  return `write it as ${file}.json or ${file}.yaml, ${aside}`;
}
