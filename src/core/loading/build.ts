import { checkShape, isWarning, type Problem, SetupError } from "../../base/problems.ts";
import { loadConfluent } from "../codecs/on-demand.ts";
import { javaReaders } from "../codecs/settings.ts";
import { hasProtoVersion } from "../json/unknown-fields.ts";
import type { JsonValue } from "../json/value.ts";
import { compileMigration, type Migration, type MigrationContext } from "../migrations/migration.ts";
import { compileModel, type TypeCode } from "../registry/model.ts";
import { indexNames, settingsFile } from "../registry/names.ts";
import { findVersion, type RegisteredType, Registry, type SchemaFile, type TypeVersion } from "../registry/registry.ts";
import { registrySettingsShape, type TypeSettings, withDefaults } from "../registry/settings.ts";
import { compareVersions, isVersion } from "../registry/version.ts";
import { linkSchemas, type SchemaDocument } from "../schemas/link.ts";
import { wrappedBranches } from "../schemas/native.ts";
import { describingNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import { linkEmittedTypes } from "./emitted-types.ts";
import { attachExtensions, type RegistryExtensions } from "./extensions.ts";
import { checkRecodedFields } from "./recoded.ts";
import { checkTypeSettings, codecKeys } from "./type-keys.ts";

/** A registry as written, whether in a folder or in code. Nothing in it has been checked yet. */
export interface RegistrySource {
  settings: unknown;
  types: readonly TypeSource[];
  /** Schemas that belong to no version and are there to be referred to. */
  sharedSchemas: readonly SchemaDocument[];
  extensions?: RegistryExtensions;
  /** Set when its migrations were left out, so that no step is missed. */
  isSchemasOnly?: boolean;
}

export interface TypeSource {
  folder: string;
  /** The name, unless the settings give another. */
  name: string;
  settings: unknown;
  versions: readonly VersionSource[];
  code?: TypeCode;
}

export interface VersionSource {
  version: string;
  schema: JsonValue;
  /** The name of the schema's file. */
  name?: string;
  /** What `schema` was made from, when the file is no JSON Schema. */
  file?: SchemaFile;
  migration?: unknown;
  /** From the registry's folder. */
  migrationFile?: string;
}

/** Throws one SetupError with `problems` and everything else that is wrong. */
export function buildRegistry<Objects>(source: RegistrySource, problems: Problem[] = []): Registry<Objects> {
  const { namespaces, defaults } =
    checkShape(registrySettingsShape, source.settings, { file: "registry.json" }, problems) ??
    registrySettingsShape.parse({});
  const { extensions = {} } = source;
  const keys = codecKeys(extensions.codecs ?? [], problems);
  const drafts = source.types.map((written): Draft => {
    const own = checkTypeSettings(written.settings, keys, settingsFile(written), problems);
    if (written.code?.javaReaders !== undefined) {
      const where = { file: written.code.file, at: "javaReaders" };
      own.java = { ...own.java, readers: checkShape(javaReaders, written.code.javaReaders, where, problems) };
    }
    const versions = orderVersions(written, problems);
    return { ...written, name: own.name ?? written.name, settings: withDefaults(own, defaults), versions };
  });
  const linked = linkSchemas([...drafts.flatMap(schemaDocuments), ...source.sharedSchemas]);
  problems.push(...linked.problems);

  const compiled: MigrationContext["compiled"] = new Map();
  const compile: MigrationCompiler = (draft, written) => {
    const file = migrationFile(draft, written);
    const [functions, schema] = [draft.code?.functions ?? {}, linked.roots.get(schemaFile(draft, written))];
    const avro = draft.versions
      .slice(0, draft.versions.indexOf(written))
      .flatMap((each) => (each.file?.path.endsWith(".avsc") && linked.roots.get(schemaFile(draft, each))) || []);
    const wrappers = avro.length > 0 ? new Set(wrappedBranches(describingNodes(avro)).keys()) : undefined;
    const hasUnknownFields = hasProtoVersion(draft.versions.map((each) => each.file));
    const context = {
      file,
      functions,
      schema,
      wrappers,
      hasUnknownFields,
      operations: extensions.operations,
      compiled,
    };
    return compileMigration(written.migration, context, problems);
  };
  const types = drafts
    .filter(({ versions }) => versions.length > 0)
    .map((draft) => assembleType(draft, linked.roots, compile, problems));
  // A step that did not compile may be the one that is missed.
  if (!source.isSchemasOnly && problems.every(isWarning)) for (const type of types) checkRecodedFields(type, problems);
  const warnings = [...problems.filter(isWarning), ...linked.warnings];
  const registry = new Registry<Objects>(types, indexNames(types, namespaces, problems), warnings);
  linkEmittedTypes(registry as Registry, problems);
  if (types.some(({ settings }) => settings.confluent)) loadConfluent().checkIds(registry as Registry, problems);

  if (!problems.every(isWarning)) throw new SetupError(problems.toSorted((a, b) => a.file.localeCompare(b.file)));
  attachExtensions(registry, extensions);
  return registry;
}

interface Draft extends TypeSource {
  settings: TypeSettings;
}

type MigrationCompiler = (draft: Draft, version: VersionSource) => Migration;

function schemaFile({ folder }: TypeSource, { version, name }: VersionSource): string {
  return `${folder}/${name ?? `v${version}.schema.json`}`;
}

function migrationFile({ folder }: TypeSource, written: VersionSource): string {
  return written.migrationFile ?? `${folder}/v${written.version}.migration.json`;
}

function schemaDocuments(draft: Draft): SchemaDocument[] {
  return draft.versions.map((each) => ({
    file: schemaFile(draft, each),
    schema: each.schema,
    uris: [`${draft.name}@${each.version}`],
  }));
}

function orderVersions(type: TypeSource, problems: Problem[]): VersionSource[] {
  const ordered: VersionSource[] = [];
  for (const written of type.versions.toSorted((a, b) => compareVersions(a.version, b.version))) {
    const file = schemaFile(type, written);
    const previous = ordered.at(-1);
    if (!isVersion(written.version)) {
      problems.push({
        file,
        message: `"${written.version}" is no version; use numbers such as 2, 1.10.0, 1-0-2 or 2.0.0-rc.1`,
      });
    } else if (previous?.version === written.version && previous.name) {
      problems.push({ file, message: `stands beside ${schemaFile(type, previous)}; keep one of them` });
    } else if (previous && compareVersions(previous.version, written.version) === 0) {
      problems.push({ file, message: `is the same version as ${previous.version}` });
    } else {
      ordered.push(written);
    }
  }
  if (type.versions.length === 0) problems.push({ file: type.folder, message: "has no schema; add v1.schema.json" });
  if (ordered[0]?.migration !== undefined) {
    problems.push({
      file: migrationFile(type, ordered[0]),
      message: "would never run: a migration is named after the version it leads to, and this is the oldest",
    });
  }
  return ordered;
}

function assembleType(
  draft: Draft,
  schemas: ReadonlyMap<string, SchemaNode>,
  compile: MigrationCompiler,
  problems: Problem[],
): RegisteredType {
  const { name, folder, settings } = draft;
  const versions: TypeVersion[] = [];
  const model = draft.code && compileModel(draft.code, problems);
  const type = { name, folder, settings, versions, model, newest: undefined as unknown as TypeVersion };
  for (const [index, written] of draft.versions.entries()) {
    type.newest = {
      type,
      version: written.version,
      index,
      status: statusOf(written.version, settings),
      schema: schemas.get(schemaFile(draft, written)) as SchemaNode,
      schemaText: written.file?.text,
      schemaFile: written.file,
      migrationFile: written.migrationFile,
      migration: written.migration === undefined ? undefined : compile(draft, written),
    };
    versions.push(type.newest);
  }
  const { assumeVersion } = settings;
  if (assumeVersion !== undefined && isVersion(assumeVersion) && !findVersion(type, assumeVersion)) {
    problems.push({
      file: settingsFile(type),
      at: "assumeVersion",
      message: `${name} has no version ${assumeVersion}`,
    });
  }
  checkTypeParameters(type, problems);
  for (const key of ["deprecated", "retired"] as const) {
    // A version older than all others may have been deleted since it was retired.
    const isUnknown = (each: string): boolean =>
      !findVersion(type, each) && compareVersions(each, (versions[0] as TypeVersion).version) > 0;
    for (const version of settings[key]?.filter(isUnknown) ?? []) {
      problems.push({ file: settingsFile(type), at: key, message: `${name} has no version ${version}` });
    }
  }
  return type;
}

function statusOf(version: string, { deprecated = [], retired = [] }: TypeSettings): TypeVersion["status"] {
  const isThis = (each: string): boolean => compareVersions(each, version) === 0;
  return retired.some(isThis) ? "retired" : deprecated.some(isThis) ? "deprecated" : "current";
}

/** A parameter that stands nowhere would let its arguments through unchecked. */
function checkTypeParameters(type: RegisteredType, problems: Problem[]): void {
  const declared = type.settings.typeParameters;
  if (!declared) return;
  const nodes = describingNodes(type.versions.flatMap(({ schema }) => schema ?? []));
  const placed = nodes.filter(({ keywords }) => keywords["x-type-parameter"] !== undefined);
  for (const { file, pointer, keywords } of placed) {
    if (file.startsWith(`${type.folder}/`) && !declared.includes(keywords["x-type-parameter"] as string))
      problems.push({ file, at: `${pointer}/x-type-parameter`, message: `expected one of ${declared.join(", ")}` });
  }
  for (const name of declared.filter((each) => !placed.some(({ keywords }) => keywords["x-type-parameter"] === each))) {
    const message = `no schema says where ${name} stands; write {"x-type-parameter": "${name}"} there`;
    problems.push({ file: settingsFile(type), at: "typeParameters", message });
  }
}
