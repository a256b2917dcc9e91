import { z } from "zod";
import { SetupError } from "../../base/problems.ts";
import { wildcardOf } from "../../planning/routing.ts";
import { avroSchema } from "./avro.ts";
import { jsonSchema } from "./linked-json.ts";
import { isGoogles, protobufSchema } from "./protobuf.ts";
import { ImportError } from "./references.ts";
import type { SchemaServer } from "./server.ts";
import type { Linked, Offer, Offering } from "./source.ts";

const SIDE_BY_SIDE = 6;
const LANGUAGES = { AVRO: avroSchema, PROTOBUF: protobufSchema, JSON: jsonSchema };

const registeredShape = z.object({
  id: z.int().min(0).max(0xffff_ffff),
  guid: z.guid().nullish(),
  version: z.int().positive(),
  schemaType: z.string().nullish(),
  schema: z.string(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.int() })).nullish(),
  ruleSet: z.record(z.string(), z.unknown()).nullish(),
});

type Registered = z.output<typeof registeredShape>;

export interface SubjectFilter {
  /** Names of types. */
  only: readonly string[];
  /** Names of subjects, in which `*` stands for any text. */
  subject: readonly string[];
}

/** Every version of the chosen subjects. Throws a SetupError when the server cannot be used. */
export async function offeredByServer(server: SchemaServer, filter: SubjectFilter): Promise<Offering> {
  try {
    return await new Subjects(server, filter).read();
  } catch (error) {
    throw error instanceof ImportError ? new SetupError([{ file: server.address, message: error.message }]) : error;
  } finally {
    server.close();
  }
}

class Subjects {
  readonly #server: SchemaServer;
  readonly #filter: SubjectFilter;
  readonly #fetched = new Map<string, Promise<Registered>>();
  /** Those that another refers to. */
  readonly #parts = new Set<string>();

  constructor(server: SchemaServer, filter: SubjectFilter) {
    this.#server = server;
    this.#filter = filter;
  }

  async read(): Promise<Offering> {
    const subjects = this.#chosen(await this.#server.get("/subjects", z.array(z.string())));
    const offerings = new Map<string, Offering>();
    const waiting = subjects.values();
    const work = async (): Promise<void> => {
      for (const subject of waiting) offerings.set(subject, await this.#readSubject(subject));
    };
    await Promise.all(Array.from({ length: SIDE_BY_SIDE }, work));
    const all = subjects.map((subject) =>
      this.#parts.has(subject) && !subject.endsWith("-value") && !this.#isNamed(subject)
        ? skipped(subject, "copied for the schemas that refer to it")
        : (offerings.get(subject) as Offering),
    );
    return {
      offers: all.flatMap(({ offers }) => offers),
      notes: all.flatMap(({ notes }) => notes),
      problems: all.flatMap(({ problems }) => problems),
    };
  }

  #chosen(listed: readonly string[]): string[] {
    const { only, subject: wanted } = this.#filter;
    const patterns = wanted.map(wildcardOf);
    const unused = wanted.find((_, at) => !listed.some((subject) => patterns[at]?.test(subject)));
    if (unused !== undefined) throw new ImportError(`has no subject "${unused}"; --dry-run alone lists them all`);
    return [...new Set(listed)]
      .filter((subject) => patterns.length === 0 || patterns.some((pattern) => pattern.test(subject)))
      .filter((subject) => only.length === 0 || only.includes(typeNameOf(subject)))
      .sort();
  }

  #isNamed(subject: string): boolean {
    return this.#filter.subject.includes(subject) || this.#filter.only.includes(typeNameOf(subject));
  }

  /** A subject of which a version cannot be fetched is left out whole. */
  async #readSubject(subject: string): Promise<Offering> {
    if (subject.endsWith("-key") && !this.#isNamed(subject)) return skipped(subject, "skipped: describes keys");
    const offering: Offering = { offers: [], notes: [], problems: [] };
    const report = (file: string, error: unknown): void => {
      if (!(error instanceof ImportError)) throw error;
      offering.problems.push({ file, message: error.message });
    };
    const versions: [Registered, Linked][] = [];
    try {
      for (const version of await this.#server.get(pathOf(subject), z.array(z.int().positive()))) {
        const registered = await this.#version(subject, version, "");
        versions.push([registered, await this.#linked(subject, registered, new Map())]);
      }
    } catch (error) {
      report(shown(subject), error);
      return offering;
    }
    for (const [registered, linked] of versions) {
      const origin = `${shown(subject)}, version ${registered.version}`;
      const note = (message: string): number => offering.notes.push({ file: origin, message });
      try {
        offering.offers.push({ origin, ...offerOf(subject, registered, linked, note) });
      } catch (error) {
        report(origin, error);
      }
    }
    return offering;
  }

  #version(subject: string, version: number, query: string): Promise<Registered> {
    const path = `${pathOf(subject)}/${version}`;
    const fetched = this.#fetched.get(path) ?? this.#server.get(path + query, registeredShape);
    this.#fetched.set(path, fetched);
    return fetched;
  }

  async #linked(subject: string, { id, schema, references }: Registered, seen: Map<number, Linked>): Promise<Linked> {
    if (seen.size > 1000) throw new ImportError("refers to over 1000 schemas");
    const imports = new Map<string, Linked>();
    const linked = { name: subject, text: schema, imports };
    seen.set(id, linked);
    for (const { name, subject: other, version } of references ?? []) {
      if (other !== subject) this.#parts.add(other);
      if (isGoogles(name)) continue;
      // A reference outlives the soft deletion of its target.
      const target = await this.#version(other, version, "?deleted=true");
      imports.set(name, seen.get(target.id) ?? (await this.#linked(other, target, seen)));
    }
    return linked;
  }
}

function offerOf(
  subject: string,
  { id, guid, version, schemaType, ruleSet }: Registered,
  linked: Linked,
  note: (message: string) => void,
): Omit<Offer, "origin"> {
  const language = Object.entries(LANGUAGES).find(([name]) => name === (schemaType ?? "AVRO"))?.[1];
  if (!language) throw new ImportError("is neither Avro, Protobuf nor JSON Schema");
  if (Object.values(ruleSet ?? {}).some((rules) => Array.isArray(rules) && rules.length > 0))
    note("has rules, such as for encryption or migration, which are not imported");
  const name = typeNameOf(subject);
  const ids = [String(id), ...(guid ? [guid.toLowerCase()] : [])];
  return { name, aliases: [], version: String(version), isFixed: true, ids, ...language(linked, name, note) };
}

function skipped(subject: string, why: string): Offering {
  const message = `${why}; --subject with its whole name makes a type of it`;
  return { offers: [], notes: [{ file: shown(subject), message }], problems: [] };
}

function typeNameOf(subject: string): string {
  return subject.replace(/(?<=.)-value$/, "");
}

/** Throws an ImportError. */
function pathOf(subject: string): string {
  if (/^\.{0,2}$|[\p{Cc}\p{Cs}]/u.test(subject)) throw new ImportError("has a name that cannot be asked for");
  return `/subjects/${encodeURIComponent(subject)}/versions`;
}

function shown(subject: string): string {
  return subject.replace(/\p{C}/gu, "?");
}
