import { type Command, Option } from "commander";
import { counted } from "../../base/counted.ts";
import type { FieldReport } from "../../tooling/infer/inference.ts";
import type { Samples } from "../../tooling/infer/samples.ts";
import { addDecodingFlags, collect, csvOptionsOf, type DecodingFlags } from "../flags.ts";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printJson, printLine, printNote, printTable, UsageError } from "../output.ts";

interface InferOptions extends InputOptions, DecodingFlags {
  lines?: boolean;
  producer?: string;
  only?: string;
  enum: string[];
  out?: string;
  force?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("infer")
    .description("write a schema that sample messages fit, and count how often each field is set")
    .argument("[files...]", "one body each; stdin by default")
    .option("--messages", "the input holds message records, one a line")
    .addOption(new Option("--lines", "the input holds bare bodies, one a line").conflicts("messages"))
    .option("--content-type <type>", "the content type of messages that have none");
  addDecodingFlags(command)
    .option("--producer <name>", 'the only convention to expect, or "none" to take bodies whole')
    .option("--only <tag>", "take only the samples tagged with this name, or Name@version")
    .option("--enum <pointer>", "limit a field to the values seen; may be repeated", collect, [])
    .option("--out <file>", "write the schema to this file, and print the counts")
    .option("--force", "replace the file that --out names")
    .option("--json", "print the schema and the counts as one JSON value")
    .action(infer);
}

async function infer(files: string[], options: InferOptions): Promise<void> {
  const [sampling, { inferSchema }, { jsonFileText }, { writeProjectFile }] = await Promise.all([
    import("../../tooling/infer/samples.ts"),
    import("../../tooling/infer/inference.ts"),
    import("../../tooling/json-text.ts"),
    import("../../tooling/write-file.ts"),
  ]);
  const { charset, producer } = options;
  const csv = csvOptionsOf(options);
  const samples = new sampling.Samples({ charset, csv, tag: { producer } }, options.only);
  const unreadable = await readSamples(files, options, samples);
  if (samples.tallies.size > 1) {
    const tags = [...samples.tallies].map(([tag, { seen }]) => `${JSON.stringify(tag)} (${seen})`);
    throw new UsageError(`The samples have different tags: ${tags.join(", ")}. Pick one with --only.`);
  }
  const [tally] = samples.tallies.values();
  if (!tally && samples.skipped.size > 0) {
    const tags = [...samples.skipped].map((tag) => JSON.stringify(tag));
    throw new UsageError(`No sample is tagged "${options.only}"; the tags are ${tags.join(", ")}`);
  }
  if (unreadable > 0 || !tally) process.exitCode = EXIT_FAILED;
  if (!tally) return printNote("There is no sample to infer a schema from.");

  const { schema, fields } = inferSchema(tally, options.enum);
  if (options.out !== undefined) writeProjectFile(options.out, jsonFileText(schema), options.force);
  if (options.json) return printJson({ samples: tally.seen, unreadable, schema, fields });
  const summary = `from ${counted(tally.seen, "sample")}${unreadable ? `, without ${unreadable} unreadable` : ""}`;
  if (options.out === undefined) {
    await printLine(jsonFileText(schema).trimEnd());
    return printNote(
      [`Inferred ${summary}. Set in:`, ...fields.map((field) => `  ${share(field)}  ${field.path}`)].join("\n"),
    );
  }
  await printTable([["FIELD", "TYPE", "SET", "NULL", "VALUES"], ...fields.map(row)]);
  printNote(`Wrote ${options.out} ${summary}`);
}

/** Names each sample that cannot be read, and returns their number. */
async function readSamples(files: string[], options: InferOptions, samples: Samples): Promise<number> {
  const { readInput } = await import("../input.ts");
  const { lines, messages, contentEncoding } = options;
  let unreadable = 0;
  for (const file of files.length === 0 ? ["-"] : files) {
    const name = file === "-" ? "stdin" : file;
    let count = 0;
    for await (const read of readInput([file], options)) {
      const message = { ...read, properties: { contentEncoding, ...read.properties } };
      const faults = lines ? samples.addLines(message) : samples.add(message);
      const place = messages ? `${name}, message ${++count}` : name;
      const mayHoldLines = !lines && !messages && /\.(?:ndjson|jsonl)$/i.test(file);
      for (const fault of faults) {
        const remedy = mayHoldLines ? "Add --lines for one body a line, or --messages for records." : fault.remedy;
        printNote(`${place}: ${fault.code}: ${fault.message}${remedy ? `\n  ${remedy}` : ""}`);
      }
      unreadable += faults.length;
    }
  }
  return unreadable;
}

function row(field: FieldReport): (string | number)[] {
  const type = field.types.join(" or ") + (field.format ? ` (${field.format})` : "");
  return [field.path, type, share(field), field.null, field.distinct ?? ""];
}

function share({ set, of }: FieldReport): string {
  return `${set} of ${of}`;
}
