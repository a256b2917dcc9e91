import { readdirSync } from "node:fs";
import { join } from "node:path";
import { shortDigest } from "../base/digest.ts";
import { type Problem, SetupError } from "../base/problems.ts";
import { parseJson } from "../core/json/parse.ts";
import { stringifyJson } from "../core/json/stringify.ts";
import { buildRegistry } from "../core/loading/build.ts";
import { isYaml } from "../core/loading/document.ts";
import { type CoreExtensions, extensionsOf, joinedExtensions } from "../core/loading/extensions.ts";
import { type RegistryFiles, sourceFromFiles } from "../core/loading/files.ts";
import { MODEL_NAME } from "../core/loading/folder.ts";
import type { TypeCode } from "../core/registry/model.ts";
import type { Registry, TypeVersion } from "../core/registry/registry.ts";
import { isNativeFile } from "../core/schemas/native.ts";
import { codeDigests, codeHash } from "./code-hash.ts";
import { type ReleasedExtensions, releasedExtensionsOf, standInsFor } from "./released-extensions.ts";

/** Format 2 may hold YAML, and format 3 versions in Protobuf or Avro. A release without any keeps its format, and so its id. */
const RELEASE_FORMAT = 3;
export const EXTENSIONS = "the extensions of registry.json";

/** The code that one type's files rely on. It is named here, and comes from each worker's own folder. */
export interface Needs {
  folder: string;
  functions: string[];
  javaReaders: string[];
  model: boolean;
  /** Of the model file and what it imports. A release from before hashes has none, and runs any code of these names. */
  hash?: string;
}

/** A registry's declarative files, never changed once pushed. */
export interface Release {
  format: number;
  files: RegistryFiles;
  needs: Needs[];
  extensions?: ReleasedExtensions;
}

/** The code that a process has for a release. */
export interface CodeAtHand {
  /** By type folder: only what has the release's hashes. */
  types: ReadonlyMap<string, TypeCode>;
  /** The registry's module, if it has the release's hash. */
  extensions?: CoreExtensions;
  /** The config's. Like its handlers, they are no part of a release. */
  configured: CoreExtensions;
}

/** `registry` is what the `files` of `dir` loaded as. Spacing and line ends do not change the release. */
export function makeRelease(dir: string, files: RegistryFiles, registry: Registry): Release {
  const tidy = (file: string, text: string): string => {
    if (!/\.json$/i.test(file)) return text.replace(/\r\n?/g, "\n");
    try {
      return stringifyJson(parseJson(text), 2);
    } catch {
      return text;
    }
  };
  const needs = registry.types.map(({ folder, versions, model, settings }) => {
    const names = versions.flatMap(({ migration }) => migration?.calls ?? []);
    const javaReaders = Object.keys(settings.java?.readers ?? {}).sort();
    return { folder, functions: [...new Set(names)].sort(), javaReaders, model: model !== undefined };
  });
  return {
    format: formatOf(files, registry),
    files: Object.fromEntries(
      Object.keys(files)
        .sort()
        .map((file) => [file, tidy(file, files[file] as string)]),
    ),
    needs: needs
      .filter(({ functions, javaReaders, model }) => model || functions.length + javaReaders.length > 0)
      .map((each) => ({ ...each, hash: hashOfModel(dir, each.folder) })),
    extensions: releasedExtensionsOf(dir, registry),
  };
}

function formatOf(files: RegistryFiles, registry: Registry): number {
  const { codecs = [] } = extensionsOf(registry);
  const isBuiltIn = ({ schemaFile }: TypeVersion): boolean =>
    schemaFile !== undefined &&
    !codecs.some(({ schemaFiles }) => schemaFiles && schemaFile.path.endsWith(schemaFiles.suffix));
  if (registry.types.some(({ versions }) => versions.some(isBuiltIn))) return 3;
  return Object.keys(files).some(isYaml) ? 2 : 1;
}

export function releaseId(releaseJson: string): string {
  return shortDigest(releaseJson, 16, "hex");
}

/** A worker's code is not the release's. `code` is the part that is. */
export class CodeDiffers extends SetupError {
  readonly id: string;
  readonly release: Release;
  readonly code: CodeAtHand;

  constructor(id: string, release: Release, code: CodeAtHand, lacks: readonly string[]) {
    super(
      lacks.map((lack) => ({
        file: `release ${id}`,
        message: `${lack} as pushed, and the code here differs; deploy it with what it imports (and restart the worker if any of that is plain JavaScript), or name a folder that has it in earlierSchemas`,
      })),
    );
    this.id = id;
    this.release = release;
    this.code = code;
  }
}

/** Throws a SetupError that names the code that is missing. */
export function buildRelease(id: string, release: Release, code: CodeAtHand): Registry {
  const { format, files, needs } = release;
  const file = `release ${id}`;
  if (format > RELEASE_FORMAT) {
    throw new SetupError([
      { file, message: `has format ${format}, and this reads up to ${RELEASE_FORMAT}; upgrade Upcaster` },
    ]);
  }
  const differing = needs.filter(({ folder, hash }) => hash !== undefined && !code.types.has(folder));
  const lacks = differing.flatMap((each) => describeLack(each, undefined) ?? []);
  if (release.extensions && !code.extensions) lacks.push(`needs ${EXTENSIONS}`);
  if (lacks.length > 0) throw new CodeDiffers(id, release, code, lacks);
  const problems = needs.flatMap((each): Problem[] => {
    const message = describeLack(each, code.types.get(each.folder));
    return message ? [{ file, message }] : [];
  });
  if (problems.length > 0) throw new SetupError(problems);
  // A model that the release does not name is not used.
  const used = needs.map(({ folder, model }): [string, TypeCode] => {
    const local = code.types.get(folder) as TypeCode;
    return [folder, model ? local : { ...local, construct: undefined, checks: undefined }];
  });
  const extensions = joinedExtensions(code.extensions ?? {}, code.configured);
  return buildRegistry(sourceFromFiles(files, new Map(used), problems, extensions), problems);
}

/** The release, for a process that has only `code`. Whatever else is called tells `onMiss` what is missing, and throws. */
export function outlineRelease(
  id: string,
  release: Release,
  code: CodeAtHand,
  onMiss?: (what: string) => void,
): Registry {
  const absent = (what: string) => (): never => {
    onMiss?.(what);
    throw new Error(`this process does not have the code of release ${id}`);
  };
  const standIns = release.needs.map(({ folder, functions, javaReaders }): [string, TypeCode] => {
    const named = (names: string[]): TypeCode["functions"] =>
      Object.fromEntries(names.map((name) => [name, absent(folder)]));
    return [
      folder,
      { file: folder, construct: absent(folder), functions: named(functions), javaReaders: named(javaReaders) },
    ];
  });
  const extensions = code.extensions ?? (release.extensions && standInsFor(release.extensions, absent(EXTENSIONS)));
  return buildRelease(id, release, { ...code, types: new Map([...standIns, ...code.types]), extensions });
}

/** For a process that runs none of a release's own code. */
export function noCode(configured: CoreExtensions): CodeAtHand {
  return { types: new Map(), configured };
}

function describeLack(
  { folder, functions, javaReaders, model }: Needs,
  local: TypeCode | undefined,
): string | undefined {
  const lacking = [
    ...functions.filter((name) => !Object.hasOwn(local?.functions ?? {}, name)).map((name) => `the function ${name}`),
    ...javaReaders
      .filter((name) => !Object.hasOwn(local?.javaReaders ?? {}, name))
      .map((name) => `a reader for ${name}`),
    ...(model && local?.construct === undefined && local?.checks === undefined ? ["a model"] : []),
  ];
  return lacking.length > 0 ? `needs ${lacking.join(" and ")} in ${folder}/model.ts` : undefined;
}

function hashOfModel(dir: string, folder: string): string {
  const name = readdirSync(join(dir, folder)).find((each) => MODEL_NAME.test(each));
  return codeHash(codeDigests(dir, `${folder}/${name}`));
}

/** The files of the folders that have marks. Most releases leave them as they were, and need not be built. */
export function markingFiles(files: RegistryFiles): string {
  const all = Object.entries(files);
  const native = all.filter(([file]) => isNativeFile(file));
  // Any of them may import the one that has the mark.
  const marking = native.some(([, text]) => /debug_redact|x-sensitive/.test(text)) ? native : [];
  const folders = [...all.filter(([, text]) => text.includes('"sensitive"')), ...marking].map(([file]) =>
    file.replace(/[^/]*$/, ""),
  );
  return all.filter(([file]) => folders.some((folder) => file.startsWith(folder))).join();
}
