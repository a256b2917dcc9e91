import { createRequire } from "node:module";
import type { JsonValue } from "../json/value.ts";

/** Oldest first. The names also sort that way as text. */
const DRAFTS = ["04", "06", "07", "2019-09", "2020-12"] as const;

export type Draft = (typeof DRAFTS)[number];

const STANDARD_URI =
  /^https?:\/\/json-schema\.org\/(?:draft-(0[467])|draft\/(2019-09|2020-12))\/(schema|meta\/[a-z-]+)#?$/;
const UNVERSIONED_URI = /^https?:\/\/json-schema\.org\/schema#?$/;
const IGLU_URI = /^https?:\/\/iglucentral\.com\/schemas\/com\.snowplowanalytics\.self-desc\//;

/** The draft that a well-known `$schema` stands for. */
export function draftNamedBy(uri: string, defaultDraft: Draft): Draft | undefined {
  const [, older, newer] = STANDARD_URI.exec(uri) ?? [];
  if (older ?? newer) return (older ?? newer) as Draft;
  if (IGLU_URI.test(uri)) return "04";
  return UNVERSIONED_URI.test(uri) ? defaultDraft : undefined;
}

/** The standard meta-schema at `uri`, from the copies that Ajv ships. */
export function standardSchema(uri: string): JsonValue | undefined {
  const [, older, newer, part] = STANDARD_URI.exec(uri) ?? [];
  if (!newer && part !== "schema") return undefined;
  const name = newer ? `${newer}/${part}` : `draft-${older}`;
  try {
    return createRequire(import.meta.url)(
      `${older === "04" ? "ajv-draft-04" : "ajv"}/dist/refs/json-schema-${name}.json`,
    );
  } catch {
    return undefined;
  }
}
