import { dirname, join, relative, resolve } from "node:path";
import { OperatorError } from "../../base/operator-error.ts";
import { loadConfig, sourceNamed } from "../../config/config.ts";
import { type ConfigDocument, readConfigFile } from "../../config/config-file.ts";
import { extensionsFileOf } from "../../core/loading/folder.ts";
import { markingEnvironment } from "./config-text.ts";

export type Keys = Record<string, unknown>;
export type ConfigKeys = Keys & { source: Keys & { transport: string } };

/** What is known of the new config before the sample is taken. */
export interface Origin {
  configFile: string;
  /** From the config's folder. */
  schemas: string;
  /** The source, and how its messages are read. */
  keys: ConfigKeys;
  /** The same keys as they are to be written, where that differs. */
  written?: ConfigKeys;
  fit: ConfigDocument["fit"];
}

const READING_KEYS = ["tag", "charset", "csv", "limits"];
const TRANSPORTS = new Map(Object.entries({ amqp: "amqp", amqps: "amqp", redis: "bullmq", rediss: "bullmq" }));

export function originOfFiles(dir: string): Origin {
  return inFolder(dir, { transport: "folder", path: "var/inbox" });
}

/** `keys` are the source's, beside its URL. */
export function originOfUrl(dir: string, url: string, keys: Keys): Origin {
  const transport = TRANSPORTS.get(url.slice(0, url.indexOf(":")));
  if (transport === undefined)
    throw new OperatorError(
      "invalid",
      "The URL must be amqp://, amqps://, redis://, rediss:// or kafka://. Other transports need --config.",
    );
  return inFolder(dir, { transport, url, ...keys });
}

/** For `kafka://HOST:PORT,HOST:PORT/TOPIC`, where `queue` may name the topic instead. */
export function originOfKafkaUrl(dir: string, url: string, queue: string | undefined): Origin {
  const [, hosts, inUrl] = /^kafka:\/\/([^/@?#]+)(?:\/([^/?#]*))?$/i.exec(url) ?? [];
  const topic = inUrl || queue;
  if (hosts === undefined || !topic || (queue ?? topic) !== topic)
    throw new OperatorError(
      "invalid",
      "Name one topic, as in kafka://127.0.0.1:9092/orders. TLS and SASL need --config.",
    );
  const brokers = hosts.split(",").map((host) => (/:\d+$/.test(host) ? host : `${host}:9092`));
  return inFolder(dir, { transport: "kafka", brokers, topic, group: `upcaster.${topic}` });
}

/** The new config lies beside the old, where its relative paths still hold. Throws a SetupError. */
export async function originOfConfig(file: string, sourceName: string | undefined): Promise<Origin> {
  const config = await loadConfig(file);
  const index = config.sources.indexOf(sourceNamed(config, sourceName, "--source"));
  const ofRegistry = config.schemas && extensionsFileOf(config.schemas);
  const keysIn = ({ value }: ConfigDocument): ConfigKeys => {
    const all = value as Keys & { source?: Keys; sources?: Keys[] };
    const own = Object.entries((all.source ?? all.sources?.[index]) as Keys);
    const isReading = ([key]: [string, unknown]): boolean => READING_KEYS.includes(key);
    const isTransports = ([key]: [string, unknown]): boolean => ![...READING_KEYS, "name", "coerce"].includes(key);
    return {
      extensions: all.extensions ?? (ofRegistry && relative(config.baseDir, resolve(config.schemas ?? "", ofRegistry))),
      ...Object.fromEntries([...Object.entries(all), ...own].filter(isReading)),
      source: Object.fromEntries(own.filter(isTransports)) as ConfigKeys["source"],
    };
  };
  const document = await readConfigFile(file);
  const [keys, written] = [keysIn(document), keysIn(await readConfigFile(file, markingEnvironment()))];
  return { configFile: join(dirname(file), "adopted.yaml"), schemas: "adopted", keys, written, fit: document.fit };
}

function inFolder(dir: string, source: ConfigKeys["source"]): Origin {
  return { configFile: join(dir, "worker.yaml"), schemas: "schemas", keys: { source }, fit: (_shape, part) => part };
}
