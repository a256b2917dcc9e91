import type { Command } from "commander";
import type { TypeDescription } from "../../core/registry/describe.ts";
import { printable, printJson, printLine, printNote, printTable, UsageError } from "../output.ts";

export function register(program: Command): void {
  program
    .command("describe")
    .description("list a registry's types, or show one type's versions and migrations")
    .argument("[type]", "a name or alias")
    .option("--schemas <dir>", "the registry folder", "schemas")
    .option("--json", "print one JSON value")
    .action(describe);
}

async function describe(
  name: string | undefined,
  { schemas, json }: { schemas: string; json?: boolean },
): Promise<void> {
  const [{ loadRegistry }, { describeType }, { describeProblem }, { stringifyJson }] = await Promise.all([
    import("../../core/loading/load.ts"),
    import("../../core/registry/describe.ts"),
    import("../../base/problems.ts"),
    import("../../core/json/stringify.ts"),
  ]);
  const registry = await loadRegistry(schemas);
  for (const warning of registry.warnings) printNote(`warning: ${describeProblem(warning)}`);
  if (name === undefined) {
    const types = registry.types.map(describeType);
    return json
      ? printJson({ types })
      : printTable([["TYPE", "VERSIONS", "MODEL", "ALIASES"], ...types.map(summaryRow)]);
  }
  const found = registry.find(name);
  if (!found) throw new UsageError(registry.unknownType({ name }).message);
  const type = describeType(found.type);
  if (json) return printJson(type);
  const constants = Object.entries(type.constants).map(([key, value]) => `${key}=${value}`);
  const lines = [
    type.name,
    type.description,
    type.aliases.length > 0 && `Aliases: ${type.aliases.join(", ")}`,
    type.typeParameters && `Type parameters: ${type.typeParameters.join(", ")}`,
    constants.length > 0 && `Constants: ${constants.join(", ")}`,
    `Built as: ${type.hasModel ? "its model" : "plain data"}`,
    ...type.versions.flatMap(({ version, file, fields, steps, irreversible }) => [
      `\nVersion ${version}`,
      file && `  schema: ${file}`,
      fields.length > 0 && `  fields: ${fields.map((field) => field.name + (field.required ? "" : "?")).join(", ")}`,
      ...steps.map((step, index) => `  step ${index + 1}: ${stringifyJson(step)}`),
      irreversible && `  no way down: ${irreversible}`,
    ]),
  ];
  return printLine(printable(lines.filter(Boolean).join("\n")));
}

function summaryRow({ name, versions, hasModel, aliases }: TypeDescription): string[] {
  return [name, versions.map(({ version }) => version).join(", "), hasModel ? "yes" : "no", aliases.join(", ")];
}
