import { readFileSync } from "node:fs";
import { join } from "node:path";
import { jsonFiles } from "./scratch.ts";

/** GitHub's webhook schemas as the files of a registry, and its payloads with the names of their types. */
export function gitHubSet(dataDir: string): {
  files: Record<string, string>;
  payloads: { body: Buffer; type: string }[];
} {
  const dir = join(dataDir, "octokit-webhooks");
  const typeOf = (path: string): string => path.replace(".schema.json", "").replace("/", ".");
  const index: { payload: string; schema: string }[] = JSON.parse(readFileSync(join(dir, "index.json"), "utf8"));
  return {
    files: jsonFiles(join(dir, "schemas"), (path) =>
      path.startsWith("common/") ? path : `${typeOf(path)}/v1.schema.json`,
    ),
    payloads: index.map(({ payload, schema }) => ({
      body: readFileSync(join(dir, payload)),
      type: typeOf(schema.replace("schemas/", "")),
    })),
  };
}
