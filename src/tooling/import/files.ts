import type { Problem } from "../../base/problems.ts";
import { versionKey } from "../../core/registry/version.ts";
import { isApi, readApi } from "./api.ts";
import { bundle } from "./bundle.ts";
import { type Document, readDocuments } from "./documents.ts";
import { describesValue, identityOf, isMoving, selfOf } from "./layout.ts";
import { isNativeFile, offerNativeFiles } from "./native-files.ts";
import { ImportError, References } from "./references.ts";
import type { Offer, Offering, SourceOptions } from "./source.ts";

/** The schemas in files and folders. Throws a SetupError for a path that cannot be used. */
export function offeredByFiles(paths: readonly string[], options: SourceOptions): Offering {
  const offering: Offering = { offers: [], notes: [], problems: [] };
  const others = paths.filter((path) => !isNativeFile(path));
  new FileSource(readDocuments(others, options.schemas, offering), options.only, offering).read();
  offerNativeFiles(paths.filter(isNativeFile), options, offering);
  return offering;
}

class FileSource {
  readonly #documents: readonly Document[];
  readonly #only: readonly string[];
  readonly #offering: Offering;
  readonly #references: References;
  /** The documents that are part of another's schema. */
  readonly #parts = new Set<Document | undefined>();

  constructor(documents: readonly Document[], only: readonly string[], offering: Offering) {
    this.#documents = documents;
    this.#only = only;
    this.#offering = offering;
    this.#references = new References(documents);
  }

  read(): void {
    const given = this.#documents.filter(({ place }) => place);
    const others = given.filter(({ value }) => !isApi(value));
    for (const document of given) if (isApi(document.value)) this.#readApi(document);
    const schemas = others.filter(({ value }) => describesValue(value));
    const read = schemas.flatMap((document) => this.#readSchema(document));
    const versioned = new Set(read.flatMap(({ offer }) => (offer.isFixed ? offer.name : [])));
    for (const { document, offer, used } of read) {
      // Schemas that refer to each other are types, since neither is merely a part.
      const isPart =
        this.#parts.has(document) &&
        !read.some((each) => each.document !== document && used.has(each.document) && each.used.has(document));
      if (offer.isFixed) this.#offering.offers.push(offer);
      else if (versioned.has(offer.name))
        this.#note(
          document,
          `skipped: has no version, unlike the other files of its type${isMoving(document) ? "" : "; put one in its name"}`,
        );
      else if (isPart && this.#only.length === 0)
        this.#note(document, "copied into the schemas that refer to it; --only makes a type of it");
      else this.#offering.offers.push(offer);
    }
    for (const document of this.#documents) {
      if (this.#parts.has(document) && !schemas.includes(document) && !isApi(document.value))
        this.#note(document, "copied into the schemas that refer to it");
      else if (others.includes(document) && !schemas.includes(document))
        this.#note(document, "skipped: is no JSON Schema of a message, nor an OpenAPI or AsyncAPI document");
    }
  }

  #readSchema(document: Document): { document: Document; offer: Offer; used: Set<Document | undefined> }[] {
    const [self, placed] = [selfOf(document.value), identityOf(document)];
    const { name, version } = self ?? placed;
    if (!this.#isWanted(name)) return [];
    return this.#attempt({ file: document.shown }, () => {
      if (self?.version && placed.version && versionKey(self.version) !== versionKey(placed.version))
        throw new ImportError(
          `is named as version ${placed.version}, but its "self" says ${self.version}; correct one`,
        );
      const used = new Set<Document | undefined>();
      const references = this.#references;
      const schema = bundle(references.rootOf(document), { references, draft: "07", used });
      for (const each of used) if (each !== document) this.#parts.add(each);
      const offer = { origin: document.shown, name, aliases: [], version, isFixed: version !== undefined, schema };
      return { document, offer, used };
    });
  }

  #readApi(document: Document): void {
    const { shown: file } = document;
    const { offers, notes } = this.#offering;
    const references = this.#references;
    this.#attempt({ file }, () => {
      const { draft, version, entries } = readApi(document, references, {
        note: (at, message) => notes.push({ file, at, message }),
        attempt: (at, name, read) => this.#attempt({ file, at }, read, this.#isWanted(name)),
      });
      if (entries.length === 0) this.#note(document, "has no named schema or message to import");
      const context = { references, draft, api: references.rootOf(document), used: this.#parts };
      for (const { name, aliases, pointer: at, schema, objection } of entries) {
        if (objection && !this.#only.includes(name)) {
          if (this.#only.length === 0)
            notes.push({ file, at, message: `no type of its own: ${objection}; --only makes a type of it` });
        } else if ([name, ...aliases].some((each) => this.#isWanted(each))) {
          this.#attempt({ file, at }, () =>
            offers.push({
              origin: `${file}#${at}`,
              name,
              aliases,
              version,
              isFixed: false,
              schema: bundle(schema, context),
            }),
          );
        }
      }
    });
  }

  #isWanted(name: string): boolean {
    return this.#only.length === 0 || this.#only.includes(name);
  }

  #note({ shown }: Document, message: string): void {
    this.#offering.notes.push({ file: shown, message });
  }

  #attempt<T>(where: Omit<Problem, "message">, read: () => T, isWanted = true): T[] {
    try {
      return [read()];
    } catch (error) {
      if (!(error instanceof ImportError)) throw error;
      if (isWanted) this.#offering.problems.push({ ...where, message: error.message });
      return [];
    }
  }
}
