import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describeProblem, type Problem } from "../../base/problems.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { parseDocument } from "../../core/loading/document.ts";
import { isMigrationFile, type RegistryFiles } from "../../core/loading/files.ts";
import { extensionsOfFolder, readRegistryFolder } from "../../core/loading/folder.ts";
import type { Registry } from "../../core/registry/registry.ts";
import { compareVersions, splitVersionedName } from "../../core/registry/version.ts";
import { linkSchemas } from "../../core/schemas/link.ts";
import { folderFor } from "../adopt/draft-type.ts";
import { jsonFileText } from "../json-text.ts";
import { buildSchemasOnly } from "../schemas-only.ts";
import { exists, writeProjectFile } from "../write-file.ts";
import { DIGEST_KEY, digestOf, type Known, placeIn } from "./history.ts";
import { ImportError } from "./references.ts";
import type { Offer, Offering } from "./source.ts";

export interface Outcome {
  type: string;
  version: string;
  from: string;
  /** From the registry's folder. Undefined when the registry has this version already. */
  file?: string;
  /** Its schema differs from the version before, and no migration leads to it. */
  needsMigration?: boolean;
}

export interface ImportPlan {
  outcomes: Outcome[];
  /** The files to add. None of them exists. */
  files: RegistryFiles;
  notes: Problem[];
  problems: Problem[];
}

interface Target {
  folder: string;
  known: Known[];
}

/** Decides what to add to the registry in `dir`, and proves that it loads then. Throws a SetupError when it does not. */
export async function planImport(dir: string, { offers, notes, problems }: Offering): Promise<ImportPlan> {
  const extensions = await extensionsOfFolder(dir);
  const found: Problem[] = [];
  const present = exists(dir) ? readRegistryFolder(dir, found, extensions).files : {};
  const registry = buildSchemasOnly(present, extensions, found);
  const planner = new Planner(registry, present, exists(dir) ? readdirSync(dir) : [], offers);
  const plan = planner.plan();
  buildSchemasOnly({ ...present, ...plan.files }, extensions);
  return { ...plan, notes: [...notes, ...plan.notes], problems: [...problems, ...plan.problems] };
}

/** Throws a SetupError. */
export function carryOut(dir: string, { files }: ImportPlan): void {
  for (const [file, text] of Object.entries(files)) writeProjectFile(join(dir, file), text);
}

class Planner {
  readonly #registry: Registry;
  readonly #offers: readonly Offer[];
  readonly #targets = new Map<string, Target>();
  readonly #folders: Set<string>;
  readonly #files: Record<string, string> = {};
  readonly #notes: Problem[] = [];

  constructor(registry: Registry, files: RegistryFiles, entries: readonly string[], offers: readonly Offer[]) {
    this.#registry = registry;
    this.#folders = new Set(entries.map((name) => name.toLowerCase()));
    this.#offers = offers.toSorted(
      (a, b) => a.name.localeCompare(b.name) || compareVersions(a.version ?? "", b.version ?? ""),
    );
    const migrations = Object.keys(files).filter(isMigrationFile);
    for (const { name, folder, versions } of registry.types) {
      const known = versions.map(({ version, schemaText, schema: { file } }) => ({
        version,
        schema: schemaText ?? (parseDocument(file, files[file] as string, []) as JsonValue),
        hasMigration: migrations.some((each) => each.startsWith(`${folder}/v${version}.migration.`)),
      }));
      this.#targets.set(name, { folder, known });
    }
  }

  plan(): ImportPlan {
    const outcomes: Outcome[] = [];
    const problems: Problem[] = [];
    for (const offer of this.#offers) {
      try {
        outcomes.push(this.#place(offer));
      } catch (error) {
        if (!(error instanceof ImportError)) throw error;
        problems.push({ file: offer.origin, message: error.message });
      }
    }
    return { outcomes, files: this.#files, notes: this.#notes, problems };
  }

  #place(offer: Offer): Outcome {
    const { name: type, origin: from } = offer;
    const version = placeIn(this.#targets.get(type)?.known ?? [], offer);
    if (typeof version !== "string") return { type, version: version.version, from };
    const linked = linkSchemas([{ file: "its schema", schema: offer.schema }]);
    if (linked.problems.length > 0) throw new ImportError(linked.problems.map(describeProblem).join("; "));
    const { folder, known } = this.#targets.get(type) ?? this.#addType(offer);
    const note = (message: string): number => this.#notes.push({ file: from, message });
    for (const { message } of linked.warnings) note(message);
    if (offer.version !== undefined && offer.version !== version)
      note("the registry has another schema under its document's version, so it gets the next number");
    const digest = digestOf(offer.schema);
    const schema = isJsonObject(offer.schema) ? { ...offer.schema, [DIGEST_KEY]: digest } : offer.schema;
    const before = known.findLast((each) => compareVersions(each.version, version) < 0);
    known.push({ version, schema, hasMigration: false, origin: from });
    known.sort((a, b) => compareVersions(a.version, b.version));
    const file = `${folder}/v${version}.schema.json`;
    this.#files[file] = jsonFileText(schema);
    return { type, version, from, file, needsMigration: before !== undefined && digestOf(before.schema) !== digest };
  }

  #addType({ name, aliases: wanted, origin }: Offer): Target {
    if (name.trim() === "" || splitVersionedName(name).version !== undefined)
      throw new ImportError(`"${name}" cannot be a type's name; import it alone, with --as-name`);
    const owner = this.#registry.find(name)?.type.name;
    if (owner !== undefined)
      throw new ImportError(
        `"${name}" is another name of ${owner} in the registry; import it alone, with --as-name and that or a new name`,
      );
    const isFree = (alias: string): boolean =>
      alias !== "" &&
      splitVersionedName(alias).version === undefined &&
      !this.#registry.find(alias) &&
      this.#offers.every((each) => each.name === name || ![each.name, ...each.aliases].includes(alias));
    const aliases = wanted.filter(isFree);
    for (const alias of wanted.filter((each) => !aliases.includes(each)))
      this.#notes.push({ file: origin, message: `"${alias}" is no alias of it, since that could name another type` });
    const target = { folder: folderFor(name, this.#folders), known: [] };
    const settings = { ...(target.folder !== name && { name }), ...(aliases.length > 0 && { aliases }) };
    if (Object.keys(settings).length > 0) this.#files[`${target.folder}/type.json`] = jsonFileText(settings);
    this.#targets.set(name, target);
    return target;
  }
}
