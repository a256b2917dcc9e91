import { resolve } from "node:path";
import type { Command } from "commander";
import type { Fault } from "../../base/fault.ts";
import type { NonFiniteReading } from "../../core/json/non-finite.ts";
import type { JsonValue } from "../../core/json/value.ts";
import type { Message } from "../../core/messages/message.ts";
import { addDecodingFlags, csvOptionsOf, type DecodingFlags, nonFiniteOption } from "../flags.ts";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printJson, printNote, UsageError } from "../output.ts";

interface DecodeOptions extends InputOptions, DecodingFlags {
  nonFinite?: NonFiniteReading;
  inspect?: boolean;
  tags?: boolean;
  extensions?: string;
  schemas?: string;
  type?: string;
}

type Decoded = { type?: string; serialVersionUID?: string; data: JsonValue } | { fault: Fault };

export function register(program: Command): void {
  const command = program
    .command("decode")
    .description("print any supported body as JSON, one line for each, without validating or migrating it")
    .argument("[files...]", "one body each; stdin by default")
    .option("--messages", "the input holds message records, one a line")
    .option("--content-type <type>", "the content type of messages that have none, such as text/csv")
    .option("--schemas <dir>", "read bodies by the schemas of this registry, as Protobuf and Avro need")
    .option("--type <name>", "with --schemas, the type of every message; Name@version works too");
  addDecodingFlags(command)
    .addOption(nonFiniteOption())
    .option("--extensions <file>", "a module with codecs of your own")
    .option("--tags", "print {type, serialVersionUID, data}, with what the body says of its own type")
    .option("--inspect", "show the cycles and custom data of a Java stream instead of failing on them")
    .action(run);
}

async function run(files: string[], options: DecodeOptions): Promise<void> {
  const [{ faultOf }, { readInput }] = await Promise.all([import("../../base/fault.ts"), import("../input.ts")]);
  const decodeMessage = await decoderFor(options);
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
      const properties = { contentEncoding: options.contentEncoding, ...message.properties };
      const items = decodeMessage({ ...message, properties });
      for (const [index, item] of items.entries()) {
        const isWhole = options.schemas !== undefined && items.length === 1;
        if ("fault" in item) await report(isWhole ? name : `${name}, item ${index + 1}`, item.fault);
        else await printJson(options.tags ? item : item.data);
      }
    } catch (thrown) {
      await report(name, faultOf(thrown, "UNDECODABLE"));
    }
  }
}

async function decoderFor(options: DecodeOptions): Promise<(message: Message) => Decoded[]> {
  const { charset, nonFinite, inspect, schemas, type } = options;
  const csv = csvOptionsOf(options);
  if (csv?.delimiter !== undefined && !/^[^"\r\n]+$/.test(csv.delimiter)) {
    throw new UsageError("--delimiter: expected text with no quote or line end");
  }
  const { importExtensions } = await import("../../core/loading/extensions.ts");
  const own = options.extensions === undefined ? {} : await importExtensions(resolve(options.extensions), "");
  if (schemas !== undefined) {
    if (inspect) throw new UsageError("--inspect reads with no schema; leave out --schemas");
    const { typedDecoder } = await import("../../tooling/typed-decoder.ts");
    return typedDecoder(schemas, { charset, csv, nonFinite, tag: { type } }, own);
  }
  if (type !== undefined) throw new UsageError("--type needs --schemas");
  const [{ decode }, { BUILT_IN_CODECS }, { DEFAULT_LIMITS }, { dataWithoutSchema }] = await Promise.all([
    import("../../core/pipeline/decode.ts"),
    import("../../core/codecs/built-in.ts"),
    import("../../base/limits.ts"),
    import("../../tooling/without-schema.ts"),
  ]);
  const context = { limits: DEFAULT_LIMITS, options: { charset, csv, nonFinite }, inspect };
  const codecs = [...(own.codecs ?? []), ...BUILT_IN_CODECS];
  const remedy = "Pass --schemas with a registry that has its .proto or .avsc, and --type Name@version.";
  return (message) =>
    decode(message, codecs, context).map((payload) =>
      payload.fault
        ? { fault: payload.fault }
        : {
            type: payload.tag?.name,
            serialVersionUID: payload.serialVersionUID,
            data: dataWithoutSchema(payload, remedy),
          },
    );
}
