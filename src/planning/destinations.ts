import { shortDigest } from "../base/digest.ts";
import type { Log } from "../base/log.ts";
import type { DestinationConfig, SourceConfig, WorkerConfig } from "../config/config.ts";
import type { Message } from "../core/messages/message.ts";
import type { Destination } from "../io/transports/transport.ts";

export interface ConfiguredDestination {
  /**
   * Recorded with each confirm. It is the name, if no other has it, and otherwise says where messages go and in what
   * form. So it stays the same when other destinations are added, removed or reordered.
   */
  readonly id: string;
  /** Every id whose confirm is this one's: also that from before it had a name, and that of store format 2. */
  readonly ids: readonly string[];
  /** Its name or address. */
  readonly label: string;
  readonly config: DestinationConfig;
  readonly endpoint: Destination;
  /** The publishes begun, those confirmed or refused, and those that the queue dropped as twins. */
  readonly publishes: { begun: number; ended: number; dropped: number };
  /** Whether a message, published here with this route, would come back to its source. */
  leadsBack(sent: Message, route: string): boolean;
}

export function createDestinations(
  { destinations, sources, baseDir, bySource }: WorkerConfig,
  log: Log,
): ConfiguredDestination[] {
  const addresses: (string | undefined)[] = [...(bySource?.keys() ?? [])];
  const labelled = destinations.map((config) => {
    const endpoint = config.transport.createDestination(config.options, {
      baseDir,
      log,
      isOriginal: config.output === "original",
    });
    return { config, endpoint, label: config.name ?? endpoint.address };
  });
  return labelled.map(({ config, endpoint, label }) => {
    const isLabelUnique = labelled.filter((other) => other.label === label).length === 1;
    const unnamedId = `${endpoint.address} (${digestOf(config, endpoint)})`;
    const id = config.name !== undefined && isLabelUnique ? label : unnamedId;
    return {
      id,
      ids: isLabelUnique ? [unnamedId, label] : [unnamedId],
      label,
      config,
      endpoint,
      publishes: { begun: 0, ended: 0, dropped: 0 },
      leadsBack(sent, route) {
        const { transport, options } = sources[Math.max(0, addresses.indexOf(sent.source))] as SourceConfig;
        return transport === config.transport && transport.leadsBack?.(options, config.options, sent, route) === true;
      },
    };
  });
}

function digestOf(
  { transport, format, output, typeName, headers, versions, types = [] }: DestinationConfig,
  { address, routeTemplate }: Destination,
): string {
  const pins = [
    ...Object.entries(versions).map(([type, version]) => `${type}@${version}`),
    ...types.filter((type) => type.includes("@")),
  ];
  // Stored confirms hold the digest, so it has the newer keys only where they are set.
  const isAsReleased = output === "plain" && typeName === undefined && Object.keys(headers).length === 0;
  const traits = [
    transport.name,
    address,
    routeTemplate,
    format,
    pins.sort(),
    ...(isAsReleased ? [] : [output, typeName, headers]),
  ];
  return shortDigest(JSON.stringify(traits), 12, "hex");
}
