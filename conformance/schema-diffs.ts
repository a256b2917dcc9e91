import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import Ajv04 from "ajv-draft-04";
import formats from "ajv-formats";
import { stringifyJson } from "../src/core/json/stringify.ts";
import { compareVersions } from "../src/core/registry/version.ts";
import { linkSchemas } from "../src/core/schemas/link.ts";
import type { SchemaNode } from "../src/core/schemas/schema-node.ts";
import { diffSchemas, type SchemaDiff } from "../src/tooling/diff/diff.ts";
import type { Finding } from "./finding.ts";

// biome-ignore lint/suspicious/noExplicitAny: schemas as published
type Schema = Record<string, any>;
type Pair = [before: Schema, after: Schema];

const LEAST_DECIDED = 0.9;

export async function checkSchemaDiffs(dataDir: string): Promise<Finding[]> {
  const read = (...path: string[]) => JSON.parse(readFileSync(join(dataDir, ...path), "utf8"));
  const labelled: { type: string; from: string; to: string; label: string }[] = read("iglu-central/pairs.json");
  const igluPairs = labelled.map(
    ({ type, from, to }) => [from, to].map((version) => read("iglu-central/schemas", type, `${version}.json`)) as Pair,
  );
  const eiffelPairs = readdirSync(join(dataDir, "eiffel/schemas")).flatMap((type) => {
    const files = readdirSync(join(dataDir, "eiffel/schemas", type)).sort(compareVersions);
    const schemas = files.map((file) => read("eiffel/schemas", type, file));
    return schemas.slice(1).map((after, index): Pair => [schemas[index], after]);
  });
  const iglu = igluPairs.map(diffOf);
  const unpinned = eiffelPairs.map((pair) => pair.map(withoutVersionPin) as Pair);
  const tally = (label: string): string => {
    const verdicts = iglu.filter((_, index) => labelled[index]?.label === label).map(({ backward }) => backward);
    const count = (verdict: boolean | null): number => verdicts.filter((each) => each === verdict).length;
    return `${label} ${count(true)} backward compatible, ${count(false)} not, ${count(null)} undecided`;
  };
  const ofIglu = judged("Iglu", igluPairs, iglu);
  const labels = ["ADDITION", "REVISION", "MODEL"].map(tally).join("; ");
  return [
    { ...ofIglu, detail: `${ofIglu.detail}. By their authors' labels: ${labels}` },
    judged("Eiffel", eiffelPairs, eiffelPairs.map(diffOf)),
    judged("Eiffel without the pin of meta.version", unpinned, unpinned.map(diffOf)),
  ];
}

/** Each Eiffel schema allows only its own version number, which alone makes every pair incompatible. */
function withoutVersionPin(schema: Schema): Schema {
  const copy = structuredClone(schema);
  copy.properties.meta.properties.version = { type: "string" };
  return copy;
}

function diffOf(pair: Pair): SchemaDiff {
  const [before, after] = pair.map((schema) => linkSchemas([{ file: "s.json", schema }]).roots.get("s.json"));
  return diffSchemas(before as SchemaNode, after as SchemaNode);
}

function judged(name: string, pairs: Pair[], diffs: SchemaDiff[]): Finding {
  const decided = diffs.filter(({ backward, forward }) => backward !== null && forward !== null).length;
  const verdicts = diffs.flatMap(({ backward, forward }) => [backward, forward]);
  const confirmations = diffs.flatMap(({ witnesses }, index) => {
    const [before, after] = pairs[index] as Pair;
    const { backward, forward } = witnesses;
    return [
      backward && plainAjvAccepts(before, backward.data) && !plainAjvAccepts(after, backward.data),
      forward && plainAjvAccepts(after, forward.data) && !plainAjvAccepts(before, forward.data),
    ];
  });
  const [proved, refuted] = [true, false].map((verdict) => verdicts.filter((each) => each === verdict).length);
  const confirmed = confirmations.filter(Boolean).length;
  return {
    name: `Diffs of ${name}`,
    ok: decided / pairs.length >= LEAST_DECIDED && confirmed === refuted,
    detail: `${decided} of ${pairs.length} pairs decided both ways; ${proved} verdicts true, ${refuted} false, of whose witnesses plain Ajv confirms ${confirmed}`,
  };
}

const options = { strict: false, logger: false } as const;
const [draft04, draft2020] = [new Ajv04.default(options), new Ajv2020(options)].map((ajv) => formats.default(ajv));
const compiled = new WeakMap<Schema, (data: unknown) => unknown>();

function plainAjvAccepts(schema: Schema, data: unknown): boolean {
  const { $schema, ...rest } = schema;
  const validate = compiled.get(schema) ?? ($schema.includes("2020-12") ? draft2020 : draft04).compile(rest);
  compiled.set(schema, validate);
  return validate(JSON.parse(stringifyJson(data))) === true;
}
