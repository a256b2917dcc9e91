import type { Command } from "commander";
import { counted } from "../../base/counted.ts";
import { within } from "../../base/timers.ts";
import type { Message } from "../../core/messages/message.ts";
import { collect, given } from "../flags.ts";
import type { InputOptions } from "../input.ts";
import { EXIT_FAILED, printJson, printNote, UsageError } from "../output.ts";

interface SendOptions extends InputOptions {
  config: string;
  source?: string;
  type?: string;
  fromVersion?: string;
  key?: string;
  header: string[];
  timeout: string;
  json?: boolean;
}

const IN_FLIGHT = 500;

export function register(program: Command): void {
  program
    .command("send")
    .description("put messages, unchecked, on a worker's source")
    .argument("[files...]", "one body each; stdin by default")
    .requiredOption("--config <file>", "the worker config whose source gets them")
    .option("--source <name>", "which source, if the config has several")
    .option("--messages", "the input holds message records, one a line")
    .option("--type <name>", "the type tag; Name@version works too")
    .option("--from-version <version>", "the version tag")
    .option("--content-type <type>", "the content type of messages that have none")
    .option("--key <key>", "the key of a Kafka record")
    .option("--header <name=value>", "a header; may be repeated", collect, [])
    .option("--timeout <seconds>", "how long to wait for the broker", "30")
    .option("--json", "print the counts as JSON")
    .action(send);
}

async function send(files: string[], options: SendOptions): Promise<void> {
  const [
    { loadConfig, sourceNamed },
    { createLog },
    { destinationForSource },
    { messageOf },
    { VERSION_HEADER },
    { readInput },
    { formatOfFile },
  ] = await Promise.all([
    import("../../config/config.ts"),
    import("../../io/logger.ts"),
    import("../../planning/destination-for-source.ts"),
    import("../../base/fault.ts"),
    import("../../core/messages/message.ts"),
    import("../input.ts"),
    import("../../core/codecs/hints.ts"),
  ]);
  const headers = Object.fromEntries(options.header.map(splitHeader));
  if (options.fromVersion !== undefined) headers[VERSION_HEADER] = options.fromVersion;
  const timeoutMs = Number(options.timeout) * 1000;
  if (!(timeoutMs > 0)) throw new UsageError("--timeout takes a number of seconds above 0");
  const config = await loadConfig(options.config);
  const destination = destinationForSource(
    config,
    sourceNamed(config, options.source, "--source"),
    await createLog("warn"),
  );
  const counts = { sent: 0, failed: 0 };
  const put = async (message: Message): Promise<void> => {
    const properties = { ...message.properties, ...given({ type: options.type, recordKey: options.key }) };
    // A broker has no place for the file name that tells the format.
    const format = options.messages ? undefined : formatOfFile(properties.fileName);
    if (format) properties.contentType ??= `application/${format}`;
    try {
      await destination.publish({ body: message.body, properties, headers: { ...message.headers, ...headers } }, "");
      counts.sent++;
    } catch (error) {
      counts.failed++;
      printNote(`not sent: ${messageOf(error)}`);
    }
  };
  const inTime = (work: Promise<unknown>): Promise<unknown> =>
    within(timeoutMs, work, () => {
      throw new Error(`${destination.address} did not answer within ${options.timeout} s; ${counts.sent} sent`);
    });
  try {
    await inTime(destination.open());
    const pending: Promise<void>[] = [];
    for await (const message of readInput(files, options)) {
      if (pending.push(put(message)) === IN_FLIGHT) await inTime(Promise.all(pending.splice(0)));
    }
    await inTime(Promise.all(pending));
  } finally {
    await destination.close();
  }
  if (counts.failed > 0) process.exitCode = EXIT_FAILED;
  if (options.json) await printJson(counts);
  else printNote(`Sent ${counted(counts.sent, "message")} to ${destination.address}`);
}

function splitHeader(header: string): [string, string] {
  const at = header.indexOf("=");
  if (at < 1) throw new UsageError(`--header takes name=value, not "${header}"`);
  return [header.slice(0, at), header.slice(at + 1)];
}
