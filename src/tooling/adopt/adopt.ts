import { dirname, join } from "node:path";
import { SILENT_LOG } from "../../base/log.ts";
import { OperatorError } from "../../base/operator-error.ts";
import { SetupError } from "../../base/problems.ts";
import { checkConfig, type SourceConfig, type WorkerConfig } from "../../config/config.ts";
import { configDocument } from "../../config/config-file.ts";
import type { Message } from "../../core/messages/message.ts";
import { Pipeline } from "../../core/pipeline/pipeline.ts";
import type { Sample, SampleRequest } from "../../io/transports/transport.ts";
import { exists, writeProjectFile } from "../write-file.ts";
import { type Adoption, adoptSample } from "./adoption.ts";
import { configText } from "./config-text.ts";
import { registryOf } from "./draft-type.ts";
import type { ConfigKeys, Keys, Origin } from "./origin.ts";

export interface AdoptRequest {
  origin: Origin;
  /** Config keys that say how messages are read. They override the origin's. */
  reading: Keys & { tag: Keys };
  /** Source keys for the look alone, which the config does not get. */
  lookKeys: Keys;
  /** The queue that the consumer moves to. */
  to: string | undefined;
  sampling: SampleRequest;
  allowsFailures: boolean;
  /** Takes the place of the transport's look. */
  readSample?(): Promise<Sample>;
}

export interface AdoptReport extends Adoption {
  sample: Sample;
  /** Undefined when no type was found, and so nothing was written. */
  project?: Project;
}

export interface Project {
  configFile: string;
  schemasDir: string;
  variables: string[];
  source: Keys;
  destination: Keys;
}

type WholeKeys = ConfigKeys & { destinations: Keys[] };

/** Whatever can be refused is refused before the look, which may have a cost. Throws a SetupError for that. */
export async function adopt(request: AdoptRequest): Promise<AdoptReport> {
  const { origin, reading, to } = request;
  const { configFile, schemas } = origin;
  const schemasDir = join(dirname(configFile), schemas);
  const taken = [configFile, schemasDir].filter(exists);
  if (taken.length > 0) {
    const remedy = origin.written ? "Move it away." : "Name another folder with --out.";
    throw new SetupError(taken.map((file) => ({ file, message: `already exists, so nothing was done. ${remedy}` })));
  }
  const withReading = (keys: ConfigKeys): ConfigKeys => {
    const tag = { ...(keys.tag as Keys), ...reading.tag };
    return { ...keys, ...reading, tag: Object.keys(tag).length > 0 ? tag : undefined };
  };
  const checked = (keys: Keys): Promise<WorkerConfig> =>
    checkConfig({ ...configDocument({ schemas, ...keys }, dirname(configFile)), fit: origin.fit, file: "adopt" });
  const keys = withReading(origin.keys);
  const looking = await checked({ ...keys, source: { ...keys.source, ...request.lookKeys } });
  const source = looking.sources[0] as SourceConfig;
  // Checks the names of conventions.
  new Pipeline(registryOf({}, looking.extensions), looking, looking.extensions);
  if (to !== undefined && (keys.source.queue ?? topicOf(keys.source) ?? to) === to)
    throw new OperatorError("invalid", "--to must name another queue than the source, which must be a queue too");
  const complete = ({ source: own, ...others }: ConfigKeys, { messages, options }: Omit<Sample, "note">): WholeKeys => {
    const known = { ...own, ...options };
    const destination = { ...destinationFor(known, source, to, messages), output: "original" };
    const name = String(keys.source.queue ?? topicOf(keys.source) ?? "")
      .match(/[\p{L}\p{N}_][\p{L}\p{N}_-]*/gu)
      ?.join(".");
    return { name, schemas, ...others, unknownTypes: "forward", source: known, destinations: [destination] };
  };
  await checked(complete(keys, { messages: [] }));

  const sample = await (request.readSample?.() ?? look(source, request.sampling, looking.baseDir));
  const value = complete(keys, sample);
  const adoption = adoptSample(sample.messages, await checked(value), request.allowsFailures);
  if (adoption.types.length === 0) return { ...adoption, sample };

  const { text, variables } = configText(complete(withReading(origin.written ?? keys), sample), source.transport.name);
  for (const [file, content] of Object.entries(adoption.files)) writeProjectFile(join(schemasDir, file), content);
  writeProjectFile(configFile, text);
  const project = {
    configFile,
    schemasDir,
    variables,
    source: value.source,
    destination: value.destinations[0] as Keys,
  };
  return { ...adoption, sample, project };
}

function look({ transport, options }: SourceConfig, request: SampleRequest, baseDir: string): Promise<Sample> {
  if (transport.sample) return transport.sample(options, request, { baseDir, log: SILENT_LOG });
  throw new OperatorError("invalid", `The ${transport.name} transport cannot be sampled. Name files of its messages.`);
}

function topicOf({ transport, topic }: Keys): unknown {
  return transport === "kafka" ? topic : undefined;
}

/** A queue beside the source's or, where the transport's queues cannot be named here, a folder. */
function destinationFor(keys: Keys, source: SourceConfig, to: string | undefined, messages: readonly Message[]): Keys {
  if (topicOf(keys) !== undefined) {
    const { transport, brokers, tls, sasl } = keys;
    return { transport, brokers, topic: to ?? `${keys.topic}.upcast`, tls, sasl };
  }
  const inlet = source.transport.inletOptions?.(source.options) as Keys | undefined;
  if (typeof keys.queue !== "string" || inlet?.queue === undefined) return { transport: "folder", path: "var/outbox" };
  const { queue, ...shared } = Object.fromEntries(
    Object.entries(keys).filter(([key]) => key === "transport" || (key in inlet && key !== "arguments")),
  );
  const name = to ?? `${queue}.upcast`;
  // A message that is sent straight to a queue has that queue's name as its routing key.
  const hasRoutingKeys = messages.some(({ properties: { routingKey } }) => routingKey && routingKey !== inlet.queue);
  if (source.transport.name !== "amqp" || !hasRoutingKeys) return { ...shared, queue: name };
  return { ...shared, queueType: undefined, exchange: name };
}
