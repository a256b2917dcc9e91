import { createRequire } from "node:module";
import { extname, join } from "node:path";
import type { ScalarTag } from "yaml";
import { Decimal } from "../../core/json/decimal.ts";
import type { JsonValue } from "../../core/json/value.ts";
import { isYaml } from "../../core/loading/document.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import { jsonFileText } from "../json-text.ts";
import { exists } from "../write-file.ts";

const EXACT_NUMBER: ScalarTag = {
  tag: "tag:yaml.org,2002:float",
  default: true,
  identify: (value) => value instanceof Decimal,
  resolve: (text) => new Decimal(text),
  stringify: ({ value }) => String(value),
};

/** The migration file that the version has, or else a new one in the language of its schema. */
export function migrationPath(dir: string, { type, version, schema }: TypeVersion): string {
  const paths = ["json", "yaml", "yml"].map((extension) =>
    join(dir, type.folder, `v${version}.migration.${extension}`),
  );
  return paths.find(exists) ?? paths.find((path) => extname(path) === extname(schema.file)) ?? (paths[0] as string);
}

export function migrationText(file: string, steps: JsonValue): string {
  if (!isYaml(file)) return jsonFileText(steps);
  const { stringify } = createRequire(import.meta.url)("yaml") as typeof import("yaml");
  return stringify(steps, { customTags: [EXACT_NUMBER], aliasDuplicateObjects: false, lineWidth: 0 });
}
