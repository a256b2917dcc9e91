import type { Problem } from "../../base/problems.ts";
import type { JsonValue } from "../../core/json/value.ts";

/** One version of one type, as a source has it. */
export interface Offer {
  /** Where it was found, for the report. */
  origin: string;
  name: string;
  aliases: readonly string[];
  version: string | undefined;
  /** The version is this schema's own, not that of a document which may change under one number. */
  isFixed: boolean;
  /** A JSON Schema that refers to nothing outside itself or, with `native`, the text of a file. */
  schema: JsonValue;
  native?: Native;
  /** Its id in a Confluent-compatible registry, and then any GUID. */
  ids?: readonly string[];
}

/** Holds the files that imported .proto files import. */
export const SHARED_FOLDER = "_imports";

/** What goes with a schema in the language of a binary format. */
export interface Native {
  suffix: ".proto" | ".avsc";
  /** The files that it imports, by their paths in the registry. */
  shared: Readonly<Record<string, string>>;
  /** Set when a .proto has several. */
  message?: string;
}

/** What a source of schemas yields. Everything in the source is in one of these lists, or is part of an offer. */
export interface Offering {
  offers: Offer[];
  /** What was passed over on purpose, or is worth knowing. */
  notes: Problem[];
  /** What should have been offered and cannot be. */
  problems: Problem[];
}

export interface SourceOptions {
  /** The names of the types to offer; all when empty. */
  only: readonly string[];
  /** The registry folder, which is no part of a source. */
  schemas: string;
}

/** The text of a schema, and what each name by which it refers to another stands for. There may be circles. */
export interface Linked {
  name: string;
  text: string;
  imports: ReadonlyMap<string, Linked>;
}

/** It, and then all that it refers to, directly or not. */
export function closureOf(start: Linked): Linked[] {
  const found = new Set([start]);
  for (const { imports } of found) for (const each of imports.values()) found.add(each);
  return [...found];
}
