import { type Call, findCoordinator, listOffsets, offsetFetch, throwIfError } from "./calls.ts";
import type { Cluster } from "./cluster.ts";
import { addressOf } from "./data-calls.ts";

const EDGES = { start: -2, end: -1 };

/** By partition: its first offset, or the one after its last record that no open transaction precedes. */
export async function edgesOf(
  cluster: Cluster,
  edge: keyof typeof EDGES,
  partitions: readonly number[],
): Promise<Map<number, number>> {
  const ask = async (leader: string): Promise<[number, number][]> => {
    const led = partitions.filter((partition) => cluster.leaderOf(partition) === leader);
    const topics = [
      { topic: cluster.topic, partitions: led.map((partition) => ({ partition, timestamp: EDGES[edge] })) },
    ];
    const { responses } = await cluster.call(leader, listOffsets({ topics }));
    return (responses[0]?.partitions ?? []).map(({ partition, errorCode, offset }) => {
      throwIfError(errorCode);
      return [partition, Number(offset)];
    });
  };
  const leaders = new Set(partitions.map((partition) => cluster.leaderOf(partition)));
  return new Map((await Promise.all([...leaders].map(ask))).flat());
}

export interface Range {
  partition: number;
  start: number;
  end: number;
}

/** Throws while the topic is missing. */
export async function rangesOf(
  cluster: Cluster,
  partitions = [...(cluster.layout?.partitions.keys() ?? [0])],
): Promise<Range[]> {
  const [starts, ends] = await Promise.all([
    edgesOf(cluster, "start", partitions),
    edgesOf(cluster, "end", partitions),
  ]);
  return partitions.map((partition) => {
    const [start, end] = [starts.get(partition), ends.get(partition)];
    if (start === undefined || end === undefined)
      throw new Error(`no broker has told the offsets of partition ${partition}`);
    return { partition, start, end };
  });
}

export interface Committed {
  offset: number;
  note: string;
}

/** The broker that keeps a group's members and offsets. */
export class Coordinator {
  readonly group: string;
  readonly #cluster: Cluster;
  #address: string | undefined;

  constructor(cluster: Cluster, group: string) {
    this.#cluster = cluster;
    this.group = group;
  }

  async call<Answer>(call: Call<Answer>, purpose: string, patienceMs?: number): Promise<Answer> {
    if (this.#address === undefined) {
      const { errorCode, coordinator } = await this.#cluster.callAny(findCoordinator({ groupId: this.group }));
      throwIfError(errorCode);
      this.#address = addressOf(coordinator.host, coordinator.port);
    }
    return this.#cluster.call(this.#address, call, purpose, patienceMs);
  }

  /** After a failure, since the group may have moved. */
  forget(): void {
    this.#address = undefined;
  }

  /** A partition that the group has never committed is left out. */
  async committed(partitions: readonly number[]): Promise<Map<number, Committed>> {
    const topics = [{ topic: this.#cluster.topic, partitions: partitions.map((partition) => ({ partition })) }];
    const { errorCode, responses } = await this.call(offsetFetch({ groupId: this.group, topics }), "offsets");
    throwIfError(errorCode);
    const found = new Map<number, Committed>();
    for (const { partition, errorCode: code, offset, metadata } of responses[0]?.partitions ?? []) {
      throwIfError(code);
      if (offset !== "-1") found.set(partition, { offset: Number(offset), note: metadata ?? "" });
    }
    return found;
  }

  /** The offsets that the group has yet to commit. */
  async lag(except: readonly number[] = []): Promise<number> {
    // In this order, no commit can be ahead of the end.
    const committed = await this.committed([...(this.#cluster.layout?.partitions.keys() ?? [0])]);
    return (await rangesOf(this.#cluster)).reduce((lag, { partition, start, end }) => {
      const offset = committed.get(partition)?.offset ?? start;
      // One that is out of range always counts, so that a drain waits until that has been reported.
      const isInRange = offset >= start && offset <= end;
      return lag + (except.includes(partition) ? 0 : isInRange ? end - offset : Math.max(1, end - start));
    }, 0);
  }
}
