import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describeProblem, type Problem } from "../../base/problems.ts";
import { valueAt } from "../../core/json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { parseDocument } from "../../core/loading/document.ts";
import { isMigrationFile, type RegistryFiles } from "../../core/loading/files.ts";
import { extensionsOfFolder, readRegistryFolder } from "../../core/loading/folder.ts";
import type { Registry } from "../../core/registry/registry.ts";
import { compareVersions, splitVersionedName, versionKey } from "../../core/registry/version.ts";
import { linkSchemas } from "../../core/schemas/link.ts";
import { folderFor } from "../adopt/draft-type.ts";
import { jsonFileText } from "../json-text.ts";
import { buildSchemasOnly } from "../schemas-only.ts";
import { exists, writeProjectFile } from "../write-file.ts";
import { DIGEST_KEY, digestOf, hasDigest, importedDigest, type Known, placeIn } from "./history.ts";
import { checkNative, markedText } from "./native.ts";
import { ImportError } from "./references.ts";
import { type Offer, type Offering, SHARED_FOLDER } from "./source.ts";
import { TypeFiles } from "./type-files.ts";

export interface Outcome {
  type: string;
  version: string;
  from: string;
  /** From the registry's folder. Undefined when the registry has this version already. */
  file?: string;
  /** Its schema differs from the version before, and no migration leads to it. */
  needsMigration?: boolean;
  /** Those of Confluent's that are added to its type.json. */
  ids?: string[];
}

export interface ImportPlan {
  outcomes: Outcome[];
  /** The files to add. None of them exists. */
  files: RegistryFiles;
  /** The type.json files that exist, and get further keys. */
  changed: RegistryFiles;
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
  buildSchemasOnly({ ...present, ...plan.files, ...plan.changed }, extensions);
  return { ...plan, notes: [...notes, ...plan.notes], problems: [...problems, ...plan.problems] };
}

/** Throws a SetupError. */
export function carryOut(dir: string, { files, changed }: ImportPlan): void {
  for (const [file, text] of Object.entries(files)) writeProjectFile(join(dir, file), text);
  for (const [file, text] of Object.entries(changed)) writeProjectFile(join(dir, file), text, true);
}

class Planner {
  readonly #registry: Registry;
  readonly #offers: readonly Offer[];
  readonly #targets = new Map<string, Target>();
  readonly #folders: Set<string>;
  readonly #files: Record<string, string> = {};
  readonly #present: RegistryFiles;
  readonly #typeFiles: TypeFiles;
  /** The versions that have each of Confluent's ids. */
  readonly #claims = new Map<string, [type: string, Known][]>();
  readonly #notes: Problem[] = [];

  constructor(registry: Registry, files: RegistryFiles, entries: readonly string[], offers: readonly Offer[]) {
    this.#registry = registry;
    this.#present = files;
    this.#typeFiles = new TypeFiles(files);
    this.#folders = new Set([SHARED_FOLDER, ...entries.map((name) => name.toLowerCase())]);
    this.#offers = offers.toSorted(
      (a, b) => a.name.localeCompare(b.name) || compareVersions(a.version ?? "", b.version ?? ""),
    );
    const migrations = Object.keys(files).filter(isMigrationFile);
    for (const { name, folder, versions, settings } of registry.types) {
      const known = versions.map(({ version, schemaText, schema: { file } }) => ({
        version,
        schema: schemaText ?? (parseDocument(file, files[file] as string, []) as JsonValue),
        hasMigration: migrations.some((each) => each.startsWith(`${folder}/v${version}.migration.`)),
      }));
      this.#targets.set(name, { folder, known });
      for (const [id, version] of Object.entries(valueAt(settings.confluent as JsonValue, ["ids"]) ?? {})) {
        const found = known.find((each) => versionKey(each.version) === versionKey(String(version)));
        if (found) this.#claims.set(id, [...(this.#claims.get(id) ?? []), [name, found]]);
      }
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
    const settings = Object.entries(this.#typeFiles.texts);
    const changed = Object.fromEntries(settings.filter(([file]) => Object.hasOwn(this.#present, file)));
    const added = Object.fromEntries(settings.filter(([file]) => !Object.hasOwn(changed, file)));
    return { outcomes, files: { ...added, ...this.#files }, changed, notes: this.#notes, problems };
  }

  #place(offer: Offer): Outcome {
    const { name: type, origin: from, native } = offer;
    const note = (message: string): number => this.#notes.push({ file: from, message });
    const digest = digestOf(offer.schema);
    const claimed = this.#claimant(offer, digest, note);
    if (claimed) return this.#withIds(offer, ...claimed);
    const version = placeIn(this.#targets.get(type)?.known ?? [], offer);
    if (typeof version !== "string") return this.#withIds(offer, type, version);
    if (native) checkNative(offer, native, this.#present);
    const linked = linkSchemas(native ? [] : [{ file: "its schema", schema: offer.schema }]);
    if (linked.problems.length > 0) throw new ImportError(linked.problems.map(describeProblem).join("; "));
    const { folder, known } = this.#targets.get(type) ?? this.#addType(offer);
    for (const { message } of linked.warnings) note(message);
    if (offer.version !== undefined && offer.version !== version)
      note("the registry has another schema under its document's version, so it gets the next number");
    const marked = isJsonObject(offer.schema) ? { ...offer.schema, [DIGEST_KEY]: digest } : offer.schema;
    const schema = native ? markedText(offer.schema as string, native) : marked;
    const before = known.findLast((each) => compareVersions(each.version, version) < 0);
    const added = { version, schema, hasMigration: false, origin: from };
    known.push(added);
    known.sort((a, b) => compareVersions(a.version, b.version));
    const file = `${folder}/v${version}${native?.suffix ?? ".schema.json"}`;
    this.#files[file] = native ? (schema as string) : jsonFileText(schema);
    for (const [path, text] of Object.entries(native?.shared ?? {}))
      if (!Object.hasOwn(this.#present, path)) this.#files[path] = text;
    if (native?.message) this.#typeFiles.set(folder, ["protobuf", "versions", version, "message"], native.message);
    const isChanged = before && (native ? !hasDigest(before, digest) : digestOf(before.schema) !== digest);
    return { ...this.#withIds(offer, type, added), file, needsMigration: isChanged === true };
  }

  /** The version that has the offer's id already, whatever it is called. Throws an ImportError. */
  #claimant(offer: Offer, digest: string, note: (message: string) => void): [type: string, Known] | undefined {
    const claims = offer.ids?.flatMap((id) => this.#claims.get(id) ?? []) ?? [];
    const own = claims.find(([type]) => type === offer.name);
    // Where subjects are named after messages, those of one file share its id.
    const message = offer.native?.message;
    if (!own && message && claims.every(([type, { version }]) => this.#isOtherMessage(type, version, message)))
      return undefined;
    const claim = own ?? claims[0];
    if (!claim) return undefined;
    const [type, known] = claim;
    const named = `${type}@${known.version}`;
    if (hasDigest(known, digest)) {
      if (!own) note(`has the same id as ${named}, so its messages are read as that`);
    } else if (importedDigest(known.schema) === undefined) {
      note(`has the id of ${named}, whose text differs; check that both mean the same`);
    } else {
      throw new ImportError(
        `has the id ${offer.ids?.[0]} of ${named}, which is another schema; ids of two servers or contexts need a registry folder each`,
      );
    }
    return claim;
  }

  #isOtherMessage(type: string, version: string, message: string): boolean {
    const settings = this.#typeFiles.get((this.#targets.get(type) as Target).folder);
    const stated = valueAt(settings, ["protobuf", "versions", version, "message"]);
    return stated !== undefined && stated !== message;
  }

  #withIds({ ids = [], origin: from }: Offer, type: string, known: Known): Outcome {
    const { version } = known;
    const fresh = ids.filter((id) => !this.#claims.get(id)?.some(([, each]) => each === known));
    for (const id of fresh) {
      this.#claims.set(id, [...(this.#claims.get(id) ?? []), [type, known]]);
      this.#typeFiles.set((this.#targets.get(type) as Target).folder, ["confluent", "ids", id], version);
    }
    return { type, version, from, ...(fresh.length > 0 && { ids: fresh }) };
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
    if (target.folder !== name) this.#typeFiles.set(target.folder, ["name"], name);
    if (aliases.length > 0) this.#typeFiles.set(target.folder, ["aliases"], aliases);
    this.#targets.set(name, target);
    return target;
  }
}
