import type { Command } from "commander";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printJson } from "../output.ts";

interface ConvertOptions extends InputOptions {
  schemas: string;
  type?: string;
  fromVersion?: string;
  toVersion?: string;
  typePath?: string;
  versionPath?: string;
}

export function register(program: Command): void {
  program
    .command("convert")
    .description("migrate messages from files or stdin, and print one result line for each")
    .argument("[files...]", "one body each; stdin by default")
    .requiredOption("--schemas <dir>", "the registry folder")
    .option("--messages", "the input holds message records, one a line")
    .option("--type <name>", "the type of every message; Name@version works too")
    .option("--from-version <version>", "the version of every message")
    .option("--to-version <version>", "the version to convert to (default: the newest)")
    .option("--type-path <pointer>", "the body field that holds the type, such as /meta/type")
    .option("--version-path <pointer>", "the body field that holds the version")
    .option("--content-type <type>", "the content type of messages that have none")
    .action(convert);
}

async function convert(files: string[], options: ConvertOptions): Promise<void> {
  const [{ loadRegistry }, { createConverter }, { typeNameOfFile }, { readInput }] = await Promise.all([
    import("../../registry/load.ts"),
    import("../../pipeline/converter.ts"),
    import("../../pipeline/identify.ts"),
    import("../input.ts"),
  ]);
  const { type, fromVersion: version, toVersion, typePath, versionPath } = options;
  const registry = await loadRegistry(options.schemas);
  const converter = createConverter(registry, { tag: { type, version, typePath, versionPath }, toVersion });
  for await (const message of readInput(files, options)) {
    // Here a file's name is a tag only when it is one: `input.json` is untagged, not of the unknown type "input".
    const { fileName, ...others } = message.properties;
    const isTag = options.messages || (fileName !== undefined && registry.find(typeNameOfFile(fileName, registry)));
    for (const result of converter.convert(isTag ? message : { ...message, properties: others })) {
      if (!result.ok) process.exitCode = EXIT_FAILED;
      await printJson({ ...result, object: undefined });
    }
  }
}
