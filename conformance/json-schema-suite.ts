import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { parseJson } from "../src/core/json/parse.ts";
import type { JsonValue } from "../src/core/json/value.ts";
import { AjvValidator } from "../src/core/schemas/ajv-validator.ts";
import type { Draft } from "../src/core/schemas/drafts.ts";
import { linkSchemas, type SchemaDocument } from "../src/core/schemas/link.ts";
import type { Finding } from "./finding.ts";

interface Group {
  schema: JsonValue;
  tests: { data: JsonValue; valid: boolean }[];
}

const SUITES: { folder: string; draft: Draft; passedByAjv: number; knownMisses?: number }[] = [
  { folder: "draft4", draft: "04", passedByAjv: 610 },
  { folder: "draft7", draft: "07", passedByAjv: 919 },
  { folder: "draft2019-09", draft: "2019-09", passedByAjv: 1231, knownMisses: 1 },
  { folder: "draft2020-12", draft: "2020-12", passedByAjv: 1237, knownMisses: 1 },
];

const SUBJECT = "subject.json";

/** Runs the required cases of the JSON Schema Test Suite, which treat `format` as an annotation. */
export function checkJsonSchemaSuite(dataDir: string): Finding[] {
  const suiteDir = join(dataDir, "json-schema-test-suite");
  const allRemotes = readJsonFiles(join(suiteDir, "remotes")).map(([file, schema]) => ({
    file: `remotes/${file}`,
    schema,
    uris: [`http://localhost:1234/${file}`],
  }));
  return SUITES.map(({ folder, draft, passedByAjv, knownMisses = 0 }) => {
    const remotes = allRemotes.filter(({ file }) => !file.startsWith("remotes/draft") || file.includes(`/${folder}/`));
    const misses: string[] = [];
    let passed = 0;
    let total = 0;
    for (const [file, groups] of readJsonFiles(join(suiteDir, "tests", folder))) {
      const verdicts = (groups as unknown as Group[]).flatMap((group) => runGroup(group, remotes, draft));
      const right = verdicts.filter(Boolean).length;
      if (right < verdicts.length) misses.push(`${verdicts.length - right} in ${file}`);
      passed += right;
      total += verdicts.length;
    }
    const missed = misses.length > 0 ? `; missed ${misses.join(", ")}` : "";
    return {
      name: `JSON Schema Test Suite, draft ${draft}`,
      ok: passed > passedByAjv && total - passed <= knownMisses,
      detail: `${passed} of ${total} pass (plain Ajv: ${passedByAjv})${missed}`,
    };
  });
}

/** A case passes when validation as a whole, the screen alone and Ajv's code for Decimals all give the suite's verdict. */
function runGroup({ schema, tests }: Group, remotes: readonly SchemaDocument[], defaultDraft: Draft): boolean[] {
  const { roots, problems } = linkSchemas([{ file: SUBJECT, schema }, ...remotes], { defaultDraft, formats: false });
  const root = problems.some(({ file }) => file === SUBJECT) ? undefined : roots.get(SUBJECT);
  const exact = new AjvValidator(true, false);
  return tests.map(({ data, valid }) => {
    const violation = root?.validate(data);
    if (!root || violation?.message.includes("could not be checked")) return false;
    return [!violation, root.fits(data), exact.fits(root, data)].every((verdict) => verdict === valid);
  });
}

function readJsonFiles(folder: string): [file: string, content: JsonValue][] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".json"))
    .sort()
    .map((file) => [file.replaceAll(sep, "/"), parseJson(readFileSync(join(folder, file), "utf8"))]);
}
