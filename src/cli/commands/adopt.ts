import { type Command, Option } from "commander";
import { counted } from "../../base/counted.ts";
import type { AdoptReport } from "../../tooling/adopt/adopt.ts";
import type { Keys, Origin } from "../../tooling/adopt/origin.ts";
import { addDecodingFlags, collect, csvOptionsOf, type DecodingFlags, given } from "../flags.ts";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printable, printJson, printLine, printNote, printTable, UsageError } from "../output.ts";

interface AdoptOptions extends InputOptions, DecodingFlags {
  queue?: string;
  prefix?: string;
  exchange?: string;
  routingKey?: string[];
  wait: string;
  acceptRisk?: boolean;
  config?: string;
  source?: string;
  limit: string;
  lines?: boolean;
  type?: string;
  typePath?: string;
  payloadPath?: string;
  typeHeader?: string;
  versionPath?: string;
  versionHeader?: string;
  producer?: string[];
  allowFailures?: boolean;
  to?: string;
  out: string;
  json?: boolean;
}

const MOST_BYTES = 64 * 1024 * 1024;
const MOST_MESSAGES = 100_000;
const LONGEST_WAIT_S = 86_400;
const MOST_REASONS = 20;
const IS_URL = /^[a-z][\w+.-]*:\/\//i;

export function register(program: Command): void {
  const command = program
    .command("adopt")
    .description("sample a queue without consuming it, and write a config and schemas that pass it through unchanged")
    .argument(
      "[inputs...]",
      "an amqp://, redis:// or kafka:// URL, files of messages (- for stdin), or a URL and then files to read in its place",
    )
    .option("--queue <name>", "the queue that the consumer reads today")
    .option("--prefix <prefix>", "BullMQ's key prefix, if it is not bull")
    .option("--exchange <name>", "listen at this RabbitMQ exchange instead of looking into the queue")
    .option("--routing-key <key>", "a key that binds the queue to that exchange; may be repeated", collect)
    .option("--wait <seconds>", "how long to listen at an exchange", "30")
    .option("--accept-risk", "look even where that can reorder messages or use up a delivery limit")
    .addOption(
      new Option("--config <file>", "sample this config's source, and write adopted.yaml beside it").conflicts([
        "queue",
        "prefix",
        "out",
      ]),
    )
    .option("--source <name>", "which source, if the config has several")
    .option("--limit <count>", "the most messages to sample", "1000")
    .option("--messages", "the files hold message records, one a line, as .ndjson files are taken to")
    .addOption(new Option("--lines", "the files hold bare bodies, one a line").conflicts("messages"))
    .option("--content-type <type>", "the content type of messages in files that have none");
  addDecodingFlags(command)
    .option("--type <name>", "the type of every message")
    .option("--type-path <pointer>", "the body field that holds the type, such as /meta/type")
    .option("--payload-path <pointer>", "where the payload is inside an envelope, such as /data")
    .option("--type-header <name>", "the header that holds the type")
    .option("--version-path <pointer>", "the body field that holds the version")
    .option("--version-header <name>", "the header that holds the version")
    .option("--producer <name>", "expect only this convention, such as routing-key; may be repeated", collect)
    .option(
      "--allow-failures",
      "adopt a type even if some of its messages cannot be read, and would be stored as failed",
    )
    .option("--to <queue>", "the queue that the consumer will read (default: QUEUE.upcast)")
    .option("--out <dir>", "the folder for worker.yaml and schemas/", ".")
    .option("--json", "print the report as JSON")
    .action(run);
}

async function run(inputs: string[], options: AdoptOptions): Promise<void> {
  const [{ adopt }, { sampleFiles }] = await Promise.all([
    import("../../tooling/adopt/adopt.ts"),
    import("../sample-files.ts"),
  ]);
  const url = IS_URL.test(inputs[0] ?? "") ? inputs[0] : undefined;
  const files = inputs.slice(url === undefined ? 0 : 1);
  const origin = await originOf(url, files, options);
  const sampling = {
    maxMessages: Math.floor(numberOf("--limit", options.limit, 1, MOST_MESSAGES)),
    maxBytes: MOST_BYTES,
    waitMs: numberOf("--wait", options.wait, 0, LONGEST_WAIT_S) * 1000,
    acceptsRisk: options.acceptRisk === true,
  };
  const { type, typePath, payloadPath, typeHeader, versionPath, versionHeader, producer, charset } = options;
  const keepsNames = origin.keys.source.transport === "folder";
  const report = await adopt({
    origin,
    reading: {
      ...given({ charset, csv: csvOptionsOf(options) }),
      tag: given({ type, typePath, payloadPath, typeHeader, versionPath, versionHeader, producer }),
    },
    lookKeys: listeningKeys(origin, files, options),
    to: options.to,
    sampling,
    allowsFailures: options.allowFailures === true,
    readSample: files.length === 0 ? undefined : () => sampleFiles(files, { ...options, keepsNames }, sampling),
  });
  if (!report.project || report.counts.failed > 0) process.exitCode = EXIT_FAILED;
  await (options.json ? printJson(jsonOf(report)) : printReport(report));
}

async function originOf(url: string | undefined, files: string[], options: AdoptOptions): Promise<Origin> {
  const { originOfConfig, originOfFiles, originOfKafkaUrl, originOfUrl } = await import(
    "../../tooling/adopt/origin.ts"
  );
  const { config, source, queue, prefix, out } = options;
  if (files.some((file) => IS_URL.test(file)) || (url !== undefined && config !== undefined))
    throw new UsageError("Give one URL, before any files, or else --config.");
  if (config !== undefined) return originOfConfig(config, source);
  if (url !== undefined && /^kafka:/i.test(url) && prefix === undefined) return originOfKafkaUrl(out, url, queue);
  if (url !== undefined && queue !== undefined) return originOfUrl(out, url, given({ queue, prefix }));
  if (url === undefined && (queue ?? prefix) === undefined && files.length > 0) return originOfFiles(out);
  throw new UsageError(
    "Name a broker and a queue, or files:\n  upcaster adopt amqp://127.0.0.1 --queue orders\n  upcaster adopt messages.ndjson",
  );
}

function listeningKeys({ keys }: Origin, files: string[], { exchange, routingKey }: AdoptOptions): Keys {
  if (exchange === undefined && routingKey === undefined) return {};
  if (keys.source.transport !== "amqp" || files.length > 0)
    throw new UsageError("--exchange goes with a RabbitMQ queue, and without files.");
  if (exchange === undefined || routingKey === undefined)
    throw new UsageError("--exchange and --routing-key go together. Give the keys that the queue is bound with.");
  return { bindings: routingKey.map((key) => ({ exchange, routingKey: key })) };
}

function numberOf(flag: string, text: string, least: number, most: number): number {
  const number = Number(text);
  if (number >= least && number <= most) return number;
  throw new UsageError(`${flag} takes a number from ${least} to ${most}`);
}

function jsonOf({ sample, types, counts, batches, notAdopted, project }: AdoptReport): object {
  return {
    sampled: sample.messages.length,
    note: sample.note,
    types: types.map(({ name, folder, version, namedBy, tally }) => ({
      name,
      folder,
      version,
      namedBy: [...namedBy],
      count: tally.seen,
    })),
    ...counts,
    batches,
    notAdopted,
    written: project ? [project.configFile, project.schemasDir] : [],
    variables: project?.variables ?? [],
  };
}

async function printReport({ sample, types, counts, batches, notAdopted, project }: AdoptReport): Promise<void> {
  const { nextSteps } = await import("../../tooling/adopt/next-steps.ts");
  const say = (text: string): Promise<void> => printLine(printable(text));
  await say(`Sampled ${counted(sample.messages.length, "message")}. ${sample.note}`);
  if (types.length > 0) {
    const rows = types.map(({ name, version, isVersioned, namedBy, tally }) => [
      name,
      isVersioned ? version : "none",
      [...namedBy].join(", "),
      tally.seen,
    ]);
    await say("");
    await printTable([["TYPE", "VERSION", "NAMED BY", "SEEN"], ...rows]);
  }
  if (notAdopted.length > 0) await say("\nNot adopted:");
  for (const { type, count, outcome, reason } of notAdopted.slice(0, MOST_REASONS)) {
    const fate = outcome === "failed" ? "would be stored as failed" : "would be forwarded";
    await say(`  ${counted(count, "message")}${type === undefined ? "" : ` of ${type}`} ${fate}. ${reason}`);
  }
  if (notAdopted.length > MOST_REASONS)
    await say(`  And ${notAdopted.length - MOST_REASONS} more; --json lists them all.`);
  const [first] = types;
  if (!project || !first) return printNote("No type was adopted, so nothing was written.");
  const { validated, forwarded, failed } = counts;
  await say(`\nWrote ${project.configFile} and ${project.schemasDir}.`);
  await say(
    `In a dry run, ${validated + forwarded} of ${validated + forwarded + failed} came out byte for byte: ` +
      `${validated} validated, ${forwarded} forwarded.`,
  );
  if (batches > 0)
    await say(`That counts the items of ${counted(batches, "batch", "batches")}, which go on one by one.`);
  if (types.some(({ isVersioned }) => isVersioned))
    await say("A message that states another version than the one above is parked until that version has a schema.");
  await say(`\n${nextSteps(project, first)}`);
}
