import { posix } from "node:path";
import { crc32 } from "node:zlib";
import type { Problem } from "../../base/problems.ts";
import { languageOf, wireChanges } from "../../core/codecs/schema-languages.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { equalJson, isJsonObject, type JsonValue, toJsonValue } from "../../core/json/value.ts";
import { parseDocument } from "../../core/loading/document.ts";
import type { RegistryFiles } from "../../core/loading/files.ts";
import type { Registry, TypeVersion } from "../../core/registry/registry.ts";
import { compareVersions } from "../../core/registry/version.ts";

/** Keywords that name or explain a schema, and say nothing of the data. */
const LABELS = new Set(["$id", "$comment", "title", "description", "examples"]);

/** The way into a version from the one before. */
interface Step {
  from: string;
  /** Its migration file, if it has one. */
  written: string | undefined;
  /** The schemas differ, and no migration file says what to do about it. */
  isUnexplained: boolean;
  /** A checksum of its operations, if it has any. */
  operations: number | undefined;
}

/** By the name of the migration file that the step would have in JSON. */
export type Steps = ReadonlyMap<string, Step>;

export function stepsOf({ types }: Registry, files: RegistryFiles): Steps {
  const shapeOf = ({ schema, schemaFile }: TypeVersion): JsonValue => {
    const language = languageOf({ schemaFile });
    if (schemaFile && !language) return schemaFile.text;
    // What a .proto or .avsc imports is part of it.
    const json = schemaFile
      ? toJsonValue(language?.toJsonSchema(schemaFile.text, schemaFile))
      : (parseDocument(schema.file, files[schema.file] as string, []) as JsonValue);
    return isJsonObject(json) ? Object.fromEntries(Object.entries(json).filter(([key]) => !LABELS.has(key))) : json;
  };
  const steps = new Map<string, Step>();
  for (const { folder, versions } of types) {
    for (const to of versions.slice(1)) {
      const from = versions[to.index - 1] as TypeVersion;
      const file = migrationFile(folder, to.version);
      const operations = to.migration?.up.map(({ operation }) => operation) ?? [];
      steps.set(file, {
        from: from.version,
        written: to.migrationFile,
        isUnexplained: !to.migration && (!equalJson(shapeOf(from), shapeOf(to)) || wireChanges(from, to).length > 0),
        operations: operations.length > 0 ? crc32(stringifyJson(operations)) : undefined,
      });
    }
  }
  return steps;
}

/**
 * Signs that a folder which loads is in the middle of a change, and would send data out under a version that it was
 * never migrated to. What the running registry already does is taken as meant.
 */
export function halfSaved(running: Steps, edited: Steps): Problem[] {
  return [...edited].flatMap(([file, { from, written, isUnexplained, operations }]) => {
    const before = running.get(file);
    if (isUnexplained && !(before?.isUnexplained && before.from === from)) {
      const message = `is missing, and the schema differs from version ${from}; add it, with [] if the data stays the same`;
      return { file, message };
    }
    if (!before || before.operations !== operations || compareVersions(from, before.from) >= 0) return [];
    if (running.get(migrationFile(posix.dirname(file), before.from))?.operations === undefined) return [];
    const message = `still starts from version ${before.from}, which is gone with its steps; bring that back, move its steps here, or restart the worker if none is needed`;
    return { file: written ?? file, message };
  });
}

function migrationFile(folder: string, version: string): string {
  return `${folder}/v${version}.migration.json`;
}
