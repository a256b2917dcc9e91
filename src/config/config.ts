import { resolve } from "node:path";
import { z } from "zod";
import { messageOf } from "../base/fault.ts";
import { SILENT_LOG } from "../base/log.ts";
import { checkShape, formatShape, type Problem, SetupError } from "../base/problems.ts";
import { didYouMean } from "../base/suggest.ts";
import { Expression } from "../core/expressions/expression.ts";
import type { CoreExtensions } from "../core/loading/extensions.ts";
import { keyOptionsShape } from "../core/messages/key-options.ts";
import { type PipelineOptions, pipelineOptionsShape } from "../core/pipeline/options.ts";
import { tagOptionsShape } from "../core/pipeline/tag-options.ts";
import { retryPolicyShape } from "../core/registry/retry-policy.ts";
import { versionShape } from "../core/registry/version.ts";
import { storeOptionsShape } from "../io/stores/options.ts";
import type { Source, Transport } from "../io/transports/transport.ts";
import { type ConfigDocument, readConfigFile } from "./config-file.ts";
import { type Extensions, extensionsOfConfig, findTransport } from "./extensions.ts";
import { DEFAULT_CRASH_LIMIT, failureSettingsShape, retentionShape } from "./failures.ts";
import { notificationSettingsShape } from "./notifications.ts";
import { opsSettingsShape } from "./ops.ts";
import { rolloutOptionsShape } from "./rollouts.ts";
import { wrappedDestination } from "./wrapped.ts";

const CONFIG_FORMAT = 1;

const transportName = z.string().describe("amqp, bullmq, folder, kafka, or a transport of your own.");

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
    .describe("The form of the message: plain, original (as it came), or the name of a convention to translate to."),
  typeName: z.string().min(1).optional().describe("A template for the type's name in the output; {type} by default."),
  when: z
    .string()
    .transform(conditionIn)
    .optional()
    .describe("An expression, such as `data.total > 100`. It gets only the messages for which that is true."),
  headers: z.record(z.string().min(1), z.string()).default({}).describe("Headers to add, each a template."),
  tombstones: z
    .enum(["forward", "drop"])
    .optional()
    .describe(
      "What it does with Kafka's tombstones. By default Kafka and a folder get them, and any other fails them.",
    ),
});

/** The keys that every entry of `sources` has. The rest are its transport's. */
export const namedSourceShape = z.looseObject({
  transport: transportName,
  name: z.string().min(1).optional().describe("What the commands call it."),
  tag: tagOptionsShape.optional().describe("Takes the place of the config's tag for this source."),
  coerce: z.boolean().optional().describe("Takes the place of the config's coerce for this source."),
  charset: pipelineOptionsShape.shape.charset,
  csv: pipelineOptionsShape.shape.csv,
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
  source: z
    .looseObject({ transport: transportName })
    .optional()
    .describe("The queue to read. Required unless there are sources."),
  sources: z.array(namedSourceShape).min(1).optional().describe("Several queues to read, in place of source."),
  unknownTypes: z
    .enum(["park", "forward"])
    .default("park")
    .describe("forward sends unknown and untagged messages on untouched."),
  destinations: z.array(destinationShape).default([]).describe("Where converted messages are published."),
  wrapped: z
    .boolean()
    .default(false)
    .describe("The source is read by a consumer that uses createWrapper, so there is no worker and no destination."),
  unrouted: z
    .enum(["fail", "drop"])
    .default("fail")
    .describe("Whether a message that no destination or handler takes is stored as a failure or dropped."),
  store: storeOptionsShape
    .optional()
    .describe(
      "Where failures and shared state are kept: `path` for SQLite or `url` or `cluster` for Redis. `var/NAME.db` by default.",
    ),
  storeWarningBytes: z
    .int()
    .positive()
    .optional()
    .describe("A store of this size is reported as filling up. One that is near a known limit always is."),
  retry: retryPolicyShape.prefault({}).describe("How temporary errors are retried."),
  failures: failureSettingsShape.prefault({}).describe("How stored failures are kept and replayed."),
  retention: retentionShape.prefault({}).describe("What is deleted for good once it is old. By default, nothing."),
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
  notifications: notificationSettingsShape.prefault({}).describe("Webhooks that are told of trouble."),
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

export interface SourceConfig extends EndpointConfig {
  name: string | undefined;
  /** Its key in the config: `source` or `sources[N]`. */
  at: string;
}

export interface DestinationConfig extends EndpointConfig {
  name: string | undefined;
  types: string[] | undefined;
  versions: Record<string, string>;
  format: string;
  output: string;
  typeName: string | undefined;
  when?: Expression;
  headers: Record<string, string>;
  tombstones?: "forward" | "drop";
}

/** A checked config. `schemas` and `handlers` are absolute; other paths start at `baseDir`. */
export interface WorkerConfig
  extends Omit<CheckedKeys, "source" | "sources" | "destinations" | "store" | "extensions"> {
  file: string;
  baseDir: string;
  extensions: Required<Extensions>;
  /** Never empty. */
  sources: SourceConfig[];
  /** With several sources: how each one's messages are read, by its address. A lone one's keys are the config's own. */
  bySource?: Map<string, PipelineOptions>;
  destinations: DestinationConfig[];
  store: z.output<typeof storeOptionsShape>;
}

/** For loading its registry. A worker that forwards may start before any type has a schema. */
export function loadOptionsOf({ extensions, unknownTypes }: WorkerConfig): CoreExtensions & { mayBeEmpty: boolean } {
  return { ...extensions, mayBeEmpty: unknownTypes === "forward" };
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
  const endpoint = async (written: unknown, at: string, common?: z.ZodObject): Promise<EndpointConfig | undefined> => {
    const { transport: name, ...keys } = (written ?? {}) as Record<string, unknown>;
    if (typeof name !== "string") return undefined;
    const transport = await findTransport(name, extensions.transports, document);
    if (Array.isArray(transport)) {
      const hint = didYouMean(name, transport) || ' A transport of your own needs "extensions".';
      const message = `"${name}" is not one of ${transport.join(", ")}.${hint}`;
      problems.push({ file, at: `${at}.transport`, message });
      return undefined;
    }
    const own = Object.entries(keys).filter(([key]) => !(common && Object.hasOwn(common.shape, key)));
    const shape = common === destinationShape ? transport.destinationOptions : transport.sourceOptions;
    return { transport, options: check(shape, Object.fromEntries(own), at) };
  };
  const endpoints = async (written: unknown, key: string, common: z.ZodObject): Promise<EndpointConfig[]> => {
    const all: (EndpointConfig | undefined)[] = [];
    for (const each of Array.isArray(written) ? written : [])
      all.push(await endpoint(each, `${key}[${all.length}]`, common));
    return all as EndpointConfig[];
  };

  const keys = check(workerConfigShape, value);
  const written = (value ?? {}) as { source?: unknown; sources?: unknown; destinations?: unknown };
  const lone = await endpoint(written.source, "source");
  const several = await endpoints(written.sources, "sources", namedSourceShape);
  const destinations = await endpoints(written.destinations, "destinations", destinationShape);
  if ((written.source === undefined) === (written.sources === undefined))
    problems.push({
      file,
      at: "source",
      message: written.source === undefined ? "is required" : "cannot stand beside sources",
    });
  const single = [lone, ...several].find((each) => each?.transport.needsOneConsumer);
  const competing = [lone, ...several].some(
    (each) => each?.options !== undefined && !each.transport.sharesByKey?.(each.options),
  );
  if (keys && keys.processes > 1 && ((keys.ordering && competing) || single)) {
    const reason = single ? `a ${single.transport.name} source` : "ordering by key";
    const remedy = single ? "" : ", unless the broker gives each key to one consumer (see docs/scaling.md)";
    problems.push({ file, at: "processes", message: `must be 1, since ${reason} needs a single consumer${remedy}` });
  }
  if (!keys || problems.length > 0) throw new SetupError(problems);
  const { source: _source, sources: named = [], ...shared } = keys;
  const config: WorkerConfig = {
    ...shared,
    file,
    baseDir,
    extensions,
    schemas: keys.schemas && resolve(baseDir, keys.schemas),
    earlierSchemas: keys.earlierSchemas.map((dir) => resolve(baseDir, dir)),
    handlers: keys.handlers && resolve(baseDir, keys.handlers),
    store: keys.store ?? storeOptionsShape.parse({ path: `var/${keys.name}.db` }),
    sources: lone
      ? [{ ...lone, name: undefined, at: "source" }]
      : several.map((each, index) => ({ ...each, name: named[index]?.name, at: `sources[${index}]` })),
    destinations: keys.destinations.map(
      ({ name, types, versions, format, output, typeName, when, headers, tombstones }, index) => ({
        ...(destinations[index] as EndpointConfig),
        ...{ name, types, versions, format, output, typeName, when, headers, tombstones },
      }),
    ),
  };
  if (config.wrapped) config.destinations = [wrappedDestination(config)];
  const own = named.map(({ tag = keys.tag, coerce = keys.coerce, charset = keys.charset, csv = keys.csv }) => ({
    tag,
    coerce,
    charset,
    csv,
  }));
  return own.length > 1 ? { ...config, bySource: optionsBySource(config, own) } : { ...config, ...own[0] };
}

/** Throws a SetupError for two sources that are one queue, or have one name. */
function optionsBySource(config: WorkerConfig, own: readonly Partial<PipelineOptions>[]): Map<string, PipelineOptions> {
  const { file, baseDir, sources } = config;
  const made = sources.map(({ transport, options }) => transport.createSource(options, { baseDir, log: SILENT_LOG }));
  const problems = sources.flatMap(({ name, at }, index): Problem[] => {
    const { address } = made[index] as Source;
    const twin = made.findIndex((each) => each.address === address || each.isSameAs?.(address, true));
    if (twin < index) return [{ file, at, message: `is the same queue as sources[${twin}]` }];
    const isTaken = name !== undefined && sources.findIndex((each) => each.name === name) < index;
    return isTaken ? [{ file, at: `${at}.name`, message: `"${name}" is another source's name` }] : [];
  });
  if (problems.length > 0) throw new SetupError(problems);
  return new Map(made.map(({ address }, index) => [address, { ...config, ...own[index] }]));
}

/** The one that `--source` or `--to` names, which may be left out when there is only one. Throws a SetupError. */
export function sourceNamed({ file, sources }: WorkerConfig, name: string | undefined, flag: string): SourceConfig {
  const found =
    name === undefined && sources.length === 1
      ? sources[0]
      : sources.find((each) => name !== undefined && (each.name ?? each.at) === name);
  if (found) return found;
  const names = sources.map((each) => each.name ?? each.at).join(", ");
  throw new SetupError([
    {
      file,
      message: `${name === undefined ? "has several sources" : `has no source "${name}"`}; give ${flag} one of ${names}`,
    },
  ]);
}

function conditionIn(text: string, context: z.RefinementCtx): Expression {
  try {
    return new Expression(text, "when", "bool");
  } catch (error) {
    context.addIssue({ code: "custom", message: messageOf(error).replace('"when": ', "") });
    return z.NEVER;
  }
}
