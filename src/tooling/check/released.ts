import { isWarning, type Problem, SetupError } from "../../base/problems.ts";
import { wireChanges } from "../../core/codecs/schema-languages.ts";
import { equalJson, isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { type CoreExtensions, extensionsOf } from "../../core/loading/extensions.ts";
import { type RegistryFiles, sourceFromFiles } from "../../core/loading/files.ts";
import { without } from "../../core/migrations/paths.ts";
import { findVersion, type RegisteredType, type Registry, type TypeVersion } from "../../core/registry/registry.ts";
import { compareVersions, splitVersionedName } from "../../core/registry/version.ts";
import { describeChange } from "../diff/changes.ts";
import { diffSchemas } from "../diff/diff.ts";
import { isSameSchema } from "../diff/same.ts";
import { buildSchemasOnly } from "../schemas-only.ts";
import type { CheckFinding } from "./findings.ts";
import { isLive } from "./message-generator.ts";

export interface Released {
  /** What to call it, such as a git ref. */
  name: string;
  files: RegistryFiles;
  /** Each `Name@version` whose edit is meant. */
  allowedEdits?: readonly string[];
}

const MOST_CHANGES_LISTED = 5;

/** Finds what has been changed or taken away since a release. */
export function checkReleased(registry: Registry, { name, files, allowedEdits = [] }: Released): CheckFinding[] {
  const { types, migrationOf } = readReleased(name, files, extensionsOf(registry));
  if (types.length === 0) {
    return [
      {
        severity: "warning",
        kind: "released",
        message: `The folder holds no types at ${name}, so nothing was compared`,
      },
    ];
  }
  const allowed = allowedEdits.map(splitVersionedName);
  return types.flatMap((old) => {
    const type = registry.find(old.name)?.type;
    const edits = old.versions.flatMap((was) => {
      const edit = editOf(was, type && findVersion(type, was.version), migrationOf(was));
      if (!edit) return [];
      const isAllowed = allowed.some(
        (each) => each.name === old.name && compareVersions(each.version ?? was.version, was.version) === 0,
      );
      const finding: CheckFinding = {
        severity: isAllowed ? "note" : "error",
        kind: "released",
        type: old.name,
        version: was.version,
        file: edit.file,
        message: `Released in ${name}, and ${edit.message}`,
        remedy: isAllowed
          ? undefined
          : `Restore it and add a new version, or pass --allow-edit ${old.name}@${was.version}.`,
      };
      return [finding];
    });
    return [...edits, ...(type ? lesserChanges(old, type, registry, name) : [])];
  });
}

function editOf(was: TypeVersion, is: TypeVersion | undefined, oldMigration: unknown): Problem | undefined {
  const { file } = (is ?? was).schema;
  if (!is) return isLive(was) ? { file, message: 'since deleted without being "retired" first' } : undefined;
  const diff = isSameSchema(was.schema, is.schema) ? undefined : diffSchemas(was.schema, is.schema);
  const changes = [...wireChanges(was, is), ...(diff?.changes ?? [])].map(describeChange);
  if (changes.length > 0) {
    const more = changes.length > MOST_CHANGES_LISTED ? "; …" : "";
    return {
      file,
      message: `its schema has been edited since: ${changes.slice(0, MOST_CHANGES_LISTED).join("; ")}${more}`,
    };
  }
  // The oldest version has no migration, so deleting a retired version takes the next one's with it.
  if (is.index === 0 || was.index === 0) return undefined;
  const steps = is.migration?.up.map(({ operation }) => operation);
  if (equalJson(withoutComments(oldMigration), withoutComments(steps))) return undefined;
  return {
    file: is.migrationFile ?? `${was.type.folder}/v${was.version}.migration.json`,
    message: "its migration has been edited since",
  };
}

function withoutComments(steps: unknown): JsonValue {
  return Array.isArray(steps) ? steps.map((step) => (isJsonObject(step) ? without(step, "$comment") : step)) : [];
}

function lesserChanges(old: RegisteredType, type: RegisteredType, registry: Registry, name: string): CheckFinding[] {
  const inserted = type.versions
    .filter(({ version }) => !findVersion(old, version) && compareVersions(version, old.newest.version) < 0)
    .map(({ version }) => `Version ${version} is new, but older than ${old.newest.version}, which is in ${name}`);
  const lost = (old.settings.aliases ?? [])
    .filter((alias) => registry.find(splitVersionedName(alias).name)?.type !== type)
    .map((alias) => `The alias "${alias}" is in ${name} and no longer names this type`);
  return [...inserted, ...lost].map((message) => ({ severity: "warning", kind: "released", type: type.name, message }));
}

/** The migrations are compared as written and not compiled, since their functions are not loaded. */
function readReleased(
  name: string,
  files: RegistryFiles,
  extensions: CoreExtensions,
): { types: readonly RegisteredType[]; migrationOf(version: TypeVersion): unknown } {
  const problems: Problem[] = [];
  const source = sourceFromFiles(files, new Map(), problems, extensions);
  try {
    if (!problems.every(isWarning)) throw new SetupError(problems);
    return {
      types: buildSchemasOnly(files, extensions).types,
      migrationOf: ({ type, version }) =>
        source.types.find(({ folder }) => folder === type.folder)?.versions.find((each) => each.version === version)
          ?.migration,
    };
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    throw new SetupError(error.problems.map((problem) => ({ ...problem, file: `${name}:${problem.file}` })));
  }
}
