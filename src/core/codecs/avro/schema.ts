import { messageOf } from "../../../base/fault.ts";
import { parseJson } from "../../json/parse.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import type { SchemaFile } from "../codec.ts";
import { canonicalForm, exactForm, fingerprintOf } from "./canonical.ts";
import { type Definition, Source, sameDefinition } from "./definitions.ts";
import { parseSchema } from "./parse.ts";
import { mayStartWith } from "./prefix.ts";
import { compileReader, type Reader } from "./reader.ts";
import type { AvroType } from "./types.ts";
import { compileWriter, type Writer } from "./writer.ts";

const SINGLE_OBJECT_MARK = Buffer.from([0xc3, 0x01]);

/** A parsed schema. What it is compiled to is made on first use. */
export class AvroSchema {
  readonly type: AvroType;
  readonly exactForm: string;
  /** A schema that needs no other file. */
  readonly text: string;
  /** What starts a body in single-object encoding: the mark and the fingerprint. */
  readonly header: Buffer;
  /** Whether a bare value could start with `header`. */
  readonly hasAmbiguousHeader: boolean;
  #read: Reader | undefined;
  #write: Writer | undefined;

  constructor(type: AvroType, text?: string) {
    this.type = type;
    this.exactForm = exactForm(type);
    this.text = text ?? this.exactForm;
    this.header = Buffer.concat([SINGLE_OBJECT_MARK, fingerprintOf(canonicalForm(type))]);
    this.hasAmbiguousHeader = mayStartWith(type, this.header);
  }

  get read(): Reader {
    this.#read ??= compileReader(this.type);
    return this.#read;
  }

  get write(): Writer {
    this.#write ??= compileWriter(this.type);
    return this.#write;
  }
}

const schemas = new WeakMap<SchemaFile, AvroSchema | null>();
const libraries = new WeakMap<SchemaFile["others"], Library>();

/** Undefined for a version whose schema is in another language. */
export function schemaOf({ schemaFile }: TypeVersion): AvroSchema | undefined {
  if (!schemaFile) return undefined;
  let schema = schemas.get(schemaFile);
  if (schema === undefined) {
    schema = schemaFile.path.endsWith(".avsc") ? schemaIn(schemaFile) : null;
    schemas.set(schemaFile, schema);
  }
  return schema ?? undefined;
}

/** Throws an Error that says what is wrong with the file. */
export function schemaIn(file: SchemaFile): AvroSchema {
  let imports = false;
  const source = sourceOf(file.path, file.text);
  const type = parseSchema(source, (name) => {
    const library = libraries.get(file.others) ?? new Library(file.others);
    libraries.set(file.others, library);
    const found = library.find(name);
    imports ||= found !== undefined;
    return found;
  });
  const schema = new AvroSchema(type, imports ? undefined : file.text.replace(/^\ufeff/, ""));
  schemas.set(file, schema);
  return schema;
}

function sourceOf(path: string, text: string): Source {
  return new Source(path, parseJson(text.replace(/^\ufeff/, "")));
}

/** The named types in all of a registry's files. */
class Library {
  readonly #sources: Source[] = [];
  readonly #broken: { path: string; text: string; problem: string }[] = [];

  constructor(texts: SchemaFile["others"]) {
    for (const [path, text] of Object.entries(texts)) {
      try {
        this.#sources.push(sourceOf(path, text));
      } catch (thrown) {
        this.#broken.push({ path, text, problem: messageOf(thrown) });
      }
    }
  }

  /** A shared file outranks the versions' own. Throws an Error when those that count disagree. */
  find(name: string): Definition | undefined {
    const broken = this.#broken.find(({ text }) => text.includes(`${name.split(".").at(-1)}"`));
    if (broken) throw new Error(`${broken.path}, which may define ${name}, cannot be read. ${broken.problem}`);
    const all = this.#sources.flatMap(({ definitions }) => definitions.get(name) ?? []);
    const shared = all.filter(({ source }) => !/(?:^|\/)v\d[^/]*$/.test(source.path));
    const [first, ...rest] = shared.length > 0 ? shared : all;
    const other = first && rest.find(({ json }) => !sameDefinition(json, first.json));
    if (!first || !other) return first;
    throw new Error(
      `${name} is defined differently in ${first.source.path} and ${other.source.path}. Copy the definition that is meant into this file.`,
    );
  }
}
