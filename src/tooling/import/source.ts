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
  /** Refers to nothing outside itself. */
  schema: JsonValue;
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
