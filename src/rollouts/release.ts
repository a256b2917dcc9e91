import { createHash } from "node:crypto";
import { parseJson } from "../json/parse.ts";
import { stringifyJson } from "../json/stringify.ts";
import type { TypeCode } from "../models/model.ts";
import { type Problem, SetupError } from "../problems.ts";
import { buildRegistry } from "../registry/build.ts";
import { type RegistryFiles, sourceFromFiles } from "../registry/files.ts";
import type { Registry } from "../registry/registry.ts";

const RELEASE_FORMAT = 1;

/** The code that one type's files rely on. It is named here, and comes from each worker's own folder. */
interface Needs {
  folder: string;
  functions: string[];
  javaReaders: string[];
  model: boolean;
}

/** A registry's declarative files, never changed once pushed. */
export interface Release {
  format: number;
  files: RegistryFiles;
  needs: Needs[];
}

/** `registry` is what `files` loaded as. Spacing and line ends do not change the release. */
export function makeRelease(files: RegistryFiles, registry: Registry): Release {
  const tidy = (text: string): string => {
    try {
      return stringifyJson(parseJson(text), 2);
    } catch {
      return text;
    }
  };
  const needs = registry.types.map(({ folder, versions, model, settings }) => {
    const calls = versions
      .flatMap(({ migration }) => migration?.up ?? [])
      .filter(({ operation }) => operation.op === "call");
    const names = calls.flatMap(({ operation: { name, inverse } }) =>
      [name, inverse].filter((each) => typeof each === "string"),
    );
    const javaReaders = Object.keys(settings.java?.readers ?? {}).sort();
    return { folder, functions: [...new Set(names)].sort(), javaReaders, model: model !== undefined };
  });
  return {
    format: RELEASE_FORMAT,
    files: Object.fromEntries(
      Object.keys(files)
        .sort()
        .map((file) => [file, tidy(files[file] as string)]),
    ),
    needs: needs.filter(({ functions, javaReaders, model }) => model || functions.length + javaReaders.length > 0),
  };
}

export function releaseId(releaseJson: string): string {
  return createHash("sha256").update(releaseJson).digest("hex").slice(0, 16);
}

/** Throws a SetupError that names the code that is missing. A model that the release does not name is not used. */
export function buildRelease(
  id: string,
  { format, files, needs }: Release,
  code: ReadonlyMap<string, TypeCode>,
): Registry {
  const file = `release ${id}`;
  if (format > RELEASE_FORMAT) {
    throw new SetupError([
      { file, message: `has format ${format}, and this reads up to ${RELEASE_FORMAT}; upgrade Upcaster` },
    ]);
  }
  const problems: Problem[] = [];
  for (const { folder, functions, javaReaders, model } of needs) {
    const local = code.get(folder);
    const lacking = functions
      .filter((name) => !local || !Object.hasOwn(local.functions, name))
      .map((name) => `the function ${name}`);
    for (const name of javaReaders)
      if (!Object.hasOwn(local?.javaReaders ?? {}, name)) lacking.push(`a reader for ${name}`);
    if (model && local?.construct === undefined && local?.checks === undefined) lacking.push("a model");
    if (lacking.length > 0) problems.push({ file, message: `needs ${lacking.join(" and ")} in ${folder}/model.ts` });
  }
  if (problems.length > 0) throw new SetupError(problems);
  const withModel = new Set(needs.filter(({ model }) => model).map(({ folder }) => folder));
  const used = Array.from(code, ([folder, local]): [string, TypeCode] => [
    folder,
    withModel.has(folder) ? local : { ...local, construct: undefined, checks: undefined },
  ]);
  return buildRegistry(sourceFromFiles(files, new Map(used), problems), problems);
}

/** The release's types and routes, for a process that need not have its code. It cannot convert messages. */
export function outlineRelease(id: string, release: Release): Registry {
  const absent = (): never => {
    throw new Error("this process does not have the release's code");
  };
  const standIns = (names: string[]): TypeCode["functions"] => Object.fromEntries(names.map((name) => [name, absent]));
  const code = release.needs.map(({ folder, functions, javaReaders }): [string, TypeCode] => [
    folder,
    { file: folder, construct: absent, functions: standIns(functions), javaReaders: standIns(javaReaders) },
  ]);
  return buildRelease(id, release, new Map(code));
}
