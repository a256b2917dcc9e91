import { shortDigest } from "../base/digest.ts";
import type { Log } from "../base/log.ts";
import type { DestinationConfig, WorkerConfig } from "../config/config.ts";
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
  /** The publishes begun, and those confirmed or refused. */
  readonly publishes: { begun: number; ended: number };
}

export function createDestinations({ destinations, baseDir }: WorkerConfig, log: Log): ConfiguredDestination[] {
  const labelled = destinations.map((config) => {
    const endpoint = config.transport.createDestination(config.options, { baseDir, log });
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
      publishes: { begun: 0, ended: 0 },
    };
  });
}

function digestOf(
  { transport, format, output, versions, types = [] }: DestinationConfig,
  { address, routeTemplate }: Destination,
): string {
  const pins = [
    ...Object.entries(versions).map(([type, version]) => `${type}@${version}`),
    ...types.filter((type) => type.includes("@")),
  ];
  const traits = [transport.name, address, routeTemplate, format, pins.sort(), ...(output === "plain" ? [] : [output])];
  return shortDigest(JSON.stringify(traits), 12, "hex");
}
