import { writeFile } from "node:fs/promises";
import type { Command } from "commander";
import type { NonFiniteReading } from "../../core/json/non-finite.ts";
import { collect, given, nonFiniteOption } from "../flags.ts";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printJson, UsageError } from "../output.ts";
import { readWorker } from "../worker-settings.ts";

interface ConvertOptions extends InputOptions {
  schemas?: string;
  config?: string;
  type?: string;
  fromVersion?: string;
  toVersion?: string;
  format?: string;
  out?: string;
  typePath?: string;
  payloadPath?: string;
  versionPath?: string;
  typeHeader?: string;
  versionHeader?: string;
  producer?: string[];
  pattern?: string[];
  candidate?: string[];
  coerce?: boolean;
  charset?: string;
  nonFinite?: NonFiniteReading;
}

export function register(program: Command): void {
  program
    .command("convert")
    .description("migrate messages from files or stdin, and print one result line for each")
    .argument("[files...]", "one body each; stdin by default")
    .option("--schemas <dir>", "the registry folder; needed unless --config names one")
    .option("--config <file>", "read messages as this worker does, with its extensions; other flags override it")
    .option("--messages", "the input holds message records, one a line")
    .option("--type <name>", "the type of every message; Name@version works too")
    .option("--from-version <version>", "the version of every message")
    .option("--to-version <version>", "the version to convert to (default: the newest)")
    .option("--format <name>", "print each result as a message record in this format, such as protobuf, avro or xml")
    .option("--out <file>", "write the body of the only result to this file, in --format or as JSON")
    .option("--type-path <pointer>", "the body field that holds the type, such as /meta/type")
    .option("--payload-path <pointer>", "where the payload is inside an envelope, such as /data")
    .option("--version-path <pointer>", "the body field that holds the version")
    .option("--type-header <name>", "the header that holds the type")
    .option("--version-header <name>", "the header that holds the version")
    .option("--producer <name>", "expect only this convention, such as celery, or none; may be repeated", collect)
    .option("--pattern <template>", "how names carry the version, such as {type}.v{version}; may be repeated", collect)
    .option("--candidate <type>", "a type that an untagged message may be; repeat it for each", collect)
    .option("--coerce", 'convert values that the schema would refuse, such as "23" to 23')
    .option("--content-type <type>", "the content type of messages that have none")
    .option("--charset <name>", "the charset of text that is not UTF-8, such as windows-1252")
    .addOption(nonFiniteOption())
    .action(convert);
}

async function convert(files: string[], options: ConvertOptions): Promise<void> {
  const [{ loadRegistry }, { createConverter }, { typeNameOfFile }, { readInput }, { withoutFileName }] =
    await Promise.all([
      import("../../core/loading/load.ts"),
      import("../../core/converter.ts"),
      import("../../core/pipeline/identify.ts"),
      import("../input.ts"),
      import("../../core/codecs/hints.ts"),
    ]);
  const { type, fromVersion: version, toVersion, typePath, payloadPath, versionPath } = options;
  const { typeHeader, versionHeader, producer, pattern, candidate: candidates, coerce } = options;
  const tag = {
    type,
    version,
    typePath,
    payloadPath,
    versionPath,
    typeHeader,
    versionHeader,
    producer,
    pattern,
    candidates,
  };
  const worker = await readWorker(options.config);
  const schemas = options.schemas ?? worker.schemas;
  if (schemas === undefined) throw new UsageError("required option '--schemas <dir>' not specified");
  const registry = await loadRegistry(schemas, worker.extensions);
  const converter = createConverter(registry, {
    ...worker.settings,
    ...given({ coerce, toVersion, charset: options.charset, nonFinite: options.nonFinite }),
    tag: { ...worker.settings.tag, ...given(tag) },
    onDiscard: ({ type: name, fromVersion }) =>
      void process.stderr.write(`A step discarded a ${name}@${fromVersion}.\n`),
  });
  const { format = options.out && "json", out } = options;
  const encode = format
    ? (await import("../../tooling/encoder.ts")).encoderFor(format, registry, worker.extensions)
    : undefined;
  const bodies: Buffer[] = [];
  for await (const message of readInput(files, options)) {
    // Here a file's name is a tag only when it is one: `input.json` is untagged, not of the unknown type "input".
    const { fileName } = message.properties;
    const isTag = options.messages || (fileName !== undefined && registry.find(typeNameOfFile(fileName, registry)));
    for (const result of converter.convert(isTag ? message : withoutFileName(message))) {
      const outcome = result.ok && encode ? encode(result) : result;
      if (!outcome.ok) process.exitCode = EXIT_FAILED;
      if (!("record" in outcome)) await printJson({ ...outcome, object: undefined });
      else if (out === undefined) await printJson(outcome.record);
      else bodies.push(outcome.body);
    }
  }
  if (out === undefined || process.exitCode === EXIT_FAILED) return;
  if (bodies.length !== 1)
    throw new UsageError(
      `--out takes one result, and there are ${bodies.length}; leave it out to print them as records`,
    );
  await writeFile(out, bodies[0] as Buffer);
}
