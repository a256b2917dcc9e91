import { resolve } from "node:path";
import type { Command } from "commander";
import type { Fault } from "../../base/fault.ts";
import type { NonFiniteReading } from "../../core/json/non-finite.ts";
import { addDecodingFlags, csvOptionsOf, type DecodingFlags, nonFiniteOption } from "../flags.ts";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printJson, printNote, UsageError } from "../output.ts";

interface DecodeOptions extends InputOptions, DecodingFlags {
  nonFinite?: NonFiniteReading;
  inspect?: boolean;
  tags?: boolean;
  extensions?: string;
}

export function register(program: Command): void {
  const command = program
    .command("decode")
    .description("print any supported body as JSON, one line for each, with no registry")
    .argument("[files...]", "one body each; stdin by default")
    .option("--messages", "the input holds message records, one a line")
    .option("--content-type <type>", "the content type of messages that have none, such as text/csv");
  addDecodingFlags(command)
    .addOption(nonFiniteOption())
    .option("--extensions <file>", "a module with codecs of your own")
    .option("--tags", "print {type, serialVersionUID, data}, with what the body says of its own type")
    .option("--inspect", "show the cycles and custom data of a Java stream instead of failing on them")
    .action(run);
}

async function run(files: string[], options: DecodeOptions): Promise<void> {
  const [{ decode }, { BUILT_IN_CODECS }, { DEFAULT_LIMITS }, { faultOf }, { readInput }] = await Promise.all([
    import("../../core/pipeline/decode.ts"),
    import("../../core/codecs/built-in.ts"),
    import("../../base/limits.ts"),
    import("../../base/fault.ts"),
    import("../input.ts"),
  ]);
  const { contentEncoding, charset, nonFinite, inspect } = options;
  const csv = csvOptionsOf(options);
  if (csv?.delimiter !== undefined && !/^[^"\r\n]+$/.test(csv.delimiter)) {
    throw new UsageError("--delimiter: expected text with no quote or line end");
  }
  const context = { limits: DEFAULT_LIMITS, options: { charset, csv, nonFinite }, inspect };
  const { importExtensions } = await import("../../core/loading/extensions.ts");
  const own = options.extensions === undefined ? {} : await importExtensions(resolve(options.extensions), "");
  const codecs = [...(own.codecs ?? []), ...BUILT_IN_CODECS];
  const report = async (name: string, error: Fault): Promise<void> => {
    process.exitCode = EXIT_FAILED;
    printNote(`${name}: ${error.code}: ${error.message}${error.remedy ? `\n  ${error.remedy}` : ""}`);
    await printJson({ ok: false, error });
  };

  let count = 0;
  for await (const message of readInput(files, options)) {
    const name = message.properties.fileName ?? `message ${count + 1}`;
    count++;
    try {
      const properties = { contentEncoding, ...message.properties };
      for (const [index, payload] of decode({ ...message, properties }, codecs, context).entries()) {
        if (payload.fault) await report(`${name}, item ${index + 1}`, payload.fault);
        else if (!options.tags) await printJson(payload.data);
        else
          await printJson({ type: payload.tag?.name, serialVersionUID: payload.serialVersionUID, data: payload.data });
      }
    } catch (thrown) {
      await report(name, faultOf(thrown, "UNDECODABLE"));
    }
  }
}
