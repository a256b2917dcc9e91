import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { AjvValidator } from "../src/core/schemas/ajv-validator.ts";
import { createConverter, createRegistry, defineType, loadRegistry, stringifyJson } from "../src/index.ts";
import type { Finding } from "./finding.ts";
import { gitHubSet } from "./github-set.ts";
import { asVersionFile, inScratchFolder, jsonFiles } from "./scratch.ts";

export async function checkIglu(dataDir: string): Promise<Finding> {
  const files = jsonFiles(join(dataDir, "iglu-central/schemas"), (path) => asVersionFile(path.replace("/", ".")));
  const versions = (await inScratchFolder(files, loadRegistry)).types.flatMap((type) => type.versions);
  // Ajv compiles a schema only when it is asked about it, and throws when it cannot.
  const usable = versions.filter(({ schema }) => new AjvValidator(false, true).fits(schema, {}) === schema.fits({}));
  return counted("Iglu schemas that load", usable.length, Object.keys(files).length);
}

export async function checkGitHub(dataDir: string): Promise<Finding> {
  const { files, payloads } = gitHubSet(dataDir);
  const converter = createConverter(await inScratchFolder(files, loadRegistry));
  const results = payloads.flatMap(({ body, type }) => converter.convert({ body, properties: { type } }));
  return counted("GitHub payloads that are valid", results.filter(({ ok }) => ok).length, payloads.length);
}

export function checkJsonFiles(dataDir: string): Finding {
  const dir = join(dataDir, "json-test-suite/test_parsing");
  const registry = createRegistry([defineType({ name: "Any", versions: [{ version: "1", schema: true }] })]);
  const converter = createConverter(registry, { tag: { type: "Any" } });
  const bodies = readdirSync(dir)
    .filter((name) => name.startsWith("y_"))
    .map((name) => readFileSync(join(dir, name)));
  const asNative = (text: string): unknown => JSON.parse(JSON.stringify(JSON.parse(text)));
  const read = bodies.filter((body) => {
    const [result] = converter.convert({ body });
    return result?.ok && isDeepStrictEqual(asNative(stringifyJson(result.data)), asNative(body.toString()));
  });
  return counted("JSON files that are read", read.length, bodies.length);
}

function counted(name: string, passed: number, total: number): Finding {
  return { name, ok: total > 0 && passed === total, detail: `${passed} of ${total}` };
}
