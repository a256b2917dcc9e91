import { createRequire } from "node:module";
import type { JsonValue } from "../json/value.ts";

/** Numbered so that they compare by age. */
export type Draft = 4 | 6 | 7 | 2019 | 2020;

const DRAFT_MARKS: readonly [RegExp, Draft][] = [
  [/draft-0?4\b|com\.snowplowanalytics\.self-desc/, 4],
  [/draft-0?6\b/, 6],
  [/draft-0?7\b/, 7],
  [/2019-09/, 2019],
  [/2020-12/, 2020],
];

export function draftNamedBy(uri: string): Draft | undefined {
  return DRAFT_MARKS.find(([mark]) => mark.test(uri))?.[1];
}

/** The standard meta-schemas that ship with Ajv. */
export function metaSchemaAt(uri: string): JsonValue | undefined {
  const old = /^https?:\/\/json-schema\.org\/(draft-0[67])\/schema$/.exec(uri);
  const recent =
    /^https?:\/\/json-schema\.org\/draft\/(2019-09|2020-12)\/(schema|meta\/(?:core|applicator|validation|meta-data|content))$/.exec(uri) ??
    /^https?:\/\/json-schema\.org\/draft\/(?:(2019-09)\/(meta\/format)|(2020-12)\/(meta\/(?:unevaluated|format-annotation)))$/.exec(uri);
  const name = old?.[1] ?? recent?.slice(1).filter(Boolean).join("/");
  return name && createRequire(import.meta.url)(`ajv/dist/refs/json-schema-${name}.json`);
}
