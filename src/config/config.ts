import { resolve } from "node:path";
import { z } from "zod";
import { checkShape, formatShape, type Problem, SetupError } from "../base/problems.ts";
import { didYouMean } from "../base/suggest.ts";
import { keyOptionsShape } from "../core/messages/key-options.ts";
import { type PipelineOptions, pipelineOptionsShape } from "../core/pipeline/options.ts";
import { retryPolicyShape } from "../core/registry/retry-policy.ts";
import { versionShape } from "../core/registry/version.ts";
import { storeOptionsShape } from "../io/stores/options.ts";
import type { Transport } from "../io/transports/transport.ts";
import { type ConfigDocument, readConfigFile } from "./config-file.ts";
import { type Extensions, extensionsOfConfig, findTransport } from "./extensions.ts";
import { DEFAULT_CRASH_LIMIT, failureSettingsShape } from "./failures.ts";
import { opsSettingsShape } from "./ops.ts";
import { rolloutOptionsShape } from "./rollouts.ts";

const CONFIG_FORMAT = 1;

const transportName = z.string().describe("amqp, bullmq, folder, or a transport of your own.");

/** The keys that every destination has. The rest are its transport's. */
export const destinationShape = z.looseObject({
  transport: transportName,
  name: z
    .string()
    .min(1)
    .optional()
    .describe("Identifies the destination in stored failures and deduplication; its address by default."),
  types: z
    .array(z.string().min(1))
    .min(1)
    .optional()
    .describe("The types that it receives, where `*` matches any text. All by default."),
  versions: z
    .record(z.string(), versionShape)
    .default({})
    .describe("Pinned versions, by type. Other types are sent at their newest version."),
  format: z
    .string()
    .default("json")
    .describe("The body format to write: json, text, csv, or the name of a codec of your own."),
  output: z
    .string()
    .default("plain")
    .describe("How to tag and wrap the message: plain, or the name of a convention that can write."),
});

export const workerConfigShape = pipelineOptionsShape.extend({
  $schema: z.string().optional().describe("The JSON Schema that editors check this file with. Upcaster ignores it."),
  format: formatShape(CONFIG_FORMAT),
  name: z
    .string()
    .normalize("NFC")
    .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_. -]*$/u, "expected letters, digits, spaces, dots, dashes and underscores")
    .default("upcaster")
    .describe("The worker's name. Workers with the same name and store form a fleet."),
  schemas: z.string().min(1).optional().describe("The registry folder."),
  earlierSchemas: z
    .array(z.string().min(1))
    .default([])
    .describe("Copies of the registry folder that hold the code of other releases."),
  extensions: z
    .string()
    .min(1)
    .optional()
    .describe("A module whose default export adds transports, codecs, conventions and operations."),
  source: z.looseObject({ transport: transportName }).describe("Where messages come from."),
  destinations: z.array(destinationShape).default([]).describe("Where converted messages are published."),
  unrouted: z
    .enum(["fail", "drop"])
    .default("fail")
    .describe("Whether a message that no destination or handler takes is stored as a failure or dropped."),
  store: storeOptionsShape
    .optional()
    .describe(
      "Where failures and shared state are kept: `path` for SQLite or `url` for Redis. `var/NAME.db` by default.",
    ),
  retry: retryPolicyShape.prefault({}).describe("How temporary errors are retried."),
  failures: failureSettingsShape.prefault({}).describe("How stored failures are kept and replayed."),
  handlers: z.string().min(1).optional().describe("A module whose default export maps type names to handlers."),
  handlerConcurrency: z.int().positive().default(16).describe("How many handlers may run at once."),
  handlerTimeoutMs: z
    .int()
    .positive()
    .max(2 ** 31 - 1)
    .default(30_000)
    .describe("A handler that takes longer is aborted, and its message is retried."),
  processes: z
    .int()
    .min(1)
    .max(256)
    .default(1)
    .describe("How many workers `upcaster run` starts, to use several cores."),
  maxBytesInFlight: z
    .int()
    .positive()
    .default(32 * 1024 * 1024)
    .describe("No further message is started while the bodies in flight add up to this many bytes."),
  crashLimit: z
    .int()
    .min(1)
    .max(10)
    .default(DEFAULT_CRASH_LIMIT)
    .describe("How many isolated runs of a message may end the process before it is stored as CRASH_LOOP."),
  shutdownTimeoutMs: z.int().nonnegative().default(20_000).describe("How long a stop waits for messages in flight."),
  stallTimeoutMs: z
    .int()
    .positive()
    .default(15_000)
    .describe("A worker that finishes none of its messages in flight for this long reports that it is not ready."),
  deduplicate: z
    .strictObject({ windowMs: z.int().positive().default(3600_000).describe("How long a delivered id is remembered.") })
    .optional()
    .describe("Drops a message whose id was delivered within the window. Off by default."),
  ordering: z
    .strictObject({
      key: keyOptionsShape.describe("Where the ordering key is. Give one of path, header and property."),
    })
    .optional()
    .describe("While a message waits for a retry or a fix, later ones with its key wait behind it. Off by default."),
  releases: z
    .enum(["local", "managed"])
    .default("local")
    .describe("Whether the worker uses the registry folder (local) or the store's active release (managed)."),
  rollout: rolloutOptionsShape
    .prefault({})
    .describe("Default settings for rollouts. The flags of `rollout start` override them."),
  ops: z
    .union([z.literal(false), opsSettingsShape])
    .optional()
    .describe("The dashboard, API, metrics and health checks. false turns them off."),
  logLevel: z
    .enum(["debug", "info", "warn", "error", "silent"])
    .default("info")
    .describe("The lowest level that is logged. Logs go to stderr."),
});

export type WorkerConfigInput = z.input<typeof workerConfigShape>;
type CheckedKeys = z.output<typeof workerConfigShape>;

export interface EndpointConfig {
  transport: Transport;
  /** Checked against the transport's own shape. */
  options: unknown;
}

export interface DestinationConfig extends EndpointConfig {
  name: string | undefined;
  types: string[] | undefined;
  versions: Record<string, string>;
  format: string;
  output: string;
}

/** A checked config. `schemas` and `handlers` are absolute; other paths start at `baseDir`. */
export interface WorkerConfig extends Omit<CheckedKeys, "source" | "destinations" | "store" | "extensions"> {
  file: string;
  baseDir: string;
  extensions: Required<Extensions>;
  source: EndpointConfig;
  destinations: DestinationConfig[];
  store: z.output<typeof storeOptionsShape>;
}

export function pipelineOptionsOf(config: WorkerConfig): PipelineOptions {
  return Object.fromEntries(
    Object.entries(config).filter(([key]) => key in pipelineOptionsShape.shape),
  ) as PipelineOptions;
}

/** Reads a YAML or JSON config. Throws one SetupError that lists every problem by key. */
export async function loadConfig(file: string, given: Extensions = {}): Promise<WorkerConfig> {
  return checkConfig(await readConfigFile(file), given);
}

export async function checkConfig(document: ConfigDocument, given: Extensions = {}): Promise<WorkerConfig> {
  const { file, baseDir, value, fit } = document;
  const problems: Problem[] = [...document.problems];
  const extensions = await extensionsOfConfig(document, given);
  const check = <T>(shape: z.ZodType<T>, part: unknown, at?: string): T | undefined =>
    checkShape(shape, fit(shape, part), { file, at }, problems);
  const endpoint = async (written: unknown, at: string): Promise<EndpointConfig | undefined> => {
    const { transport: name, ...keys } = (written ?? {}) as Record<string, unknown>;
    if (typeof name !== "string") return undefined;
    const transport = await findTransport(name, extensions.transports, document);
    if (Array.isArray(transport)) {
      const hint = didYouMean(name, transport) || ' A transport of your own needs "extensions".';
      const message = `"${name}" is not one of ${transport.join(", ")}.${hint}`;
      problems.push({ file, at: `${at}.transport`, message });
      return undefined;
    }
    if (at === "source") return { transport, options: check(transport.sourceOptions, keys, at) };
    const own = Object.entries(keys).filter(([key]) => !Object.hasOwn(destinationShape.shape, key));
    return { transport, options: check(transport.destinationOptions, Object.fromEntries(own), at) };
  };

  const keys = check(workerConfigShape, value);
  const written = (value ?? {}) as { source?: unknown; destinations?: unknown };
  const source = await endpoint(written.source, "source");
  const endpoints: (EndpointConfig | undefined)[] = [];
  for (const destination of Array.isArray(written.destinations) ? written.destinations : []) {
    endpoints.push(await endpoint(destination, `destinations[${endpoints.length}]`));
  }
  if (keys && keys.processes > 1 && (keys.ordering || source?.transport.needsOneConsumer)) {
    const reason = keys.ordering ? "ordering by key" : `a ${source?.transport.name} source`;
    problems.push({ file, at: "processes", message: `must be 1, since ${reason} needs a single consumer` });
  }
  if (!keys || !source || problems.length > 0) throw new SetupError(problems);
  return {
    ...keys,
    file,
    baseDir,
    extensions,
    schemas: keys.schemas && resolve(baseDir, keys.schemas),
    earlierSchemas: keys.earlierSchemas.map((dir) => resolve(baseDir, dir)),
    handlers: keys.handlers && resolve(baseDir, keys.handlers),
    store: keys.store ?? storeOptionsShape.parse({ path: `var/${keys.name}.db` }),
    source,
    destinations: keys.destinations.map(({ name, types, versions, format, output }, index) => ({
      ...(endpoints[index] as EndpointConfig),
      name,
      types,
      versions,
      format,
      output,
    })),
  };
}
