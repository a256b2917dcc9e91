import type { Log } from "../base/log.ts";
import { OperatorError } from "../base/operator-error.ts";
import { SetupError } from "../base/problems.ts";
import { sourceNamed, type WorkerConfig } from "../config/config.ts";
import type { KnownSource } from "../failures/known-sources.ts";
import { countIn } from "../failures/sources.ts";
import { liveWorkers } from "../fleet/heartbeats.ts";
import type { SourceCounts } from "../io/stores/failure.ts";
import type { Store } from "../io/stores/store.ts";
import type { Source } from "../io/transports/transport.ts";
import { SourceOwnership } from "./source-ownership.ts";

/** A config's sources, and what in a store is theirs. */
export class Ownership {
  /** In the config's order, and not started. */
  readonly sources: readonly Source[];
  readonly addresses: readonly string[];
  readonly #config: WorkerConfig;
  readonly #store: Store;
  readonly #each: readonly SourceOwnership[];

  constructor(config: WorkerConfig, store: Store, log: Log) {
    this.#config = config;
    this.#store = store;
    this.#each = config.sources.map((source) => new SourceOwnership(config, source, store, log));
    this.sources = this.#each.map(({ source }) => source);
    this.addresses = this.sources.map(({ address }) => address);
  }

  /** Gives a test of whether an address is one of these sources', in any spelling. */
  async recogniser(): Promise<(address: string) => boolean> {
    const tests = await Promise.all(this.#each.map((each) => each.recogniser()));
    return (address) => tests.some((isOwn) => isOwn(address));
  }

  /** What the last worker of each source announced, by its address. */
  async known(): Promise<Map<string, KnownSource>> {
    return new Map(await Promise.all(this.#each.map(async (each) => [each.address, await each.known()] as const)));
  }

  /** Records which types the sources' workers handle. */
  async announce(handlers: string[]): Promise<void> {
    for (const each of this.#each) await each.announce(handlers);
  }

  /** Takes over what is filed under another spelling of a source. Call it before working on failures. */
  async gather(log: Log): Promise<void> {
    for (const each of this.#each) await each.gather(log);
  }

  /** The other sources that have unresolved failures. */
  async others(): Promise<SourceCounts[]> {
    const isOwn = await this.recogniser();
    return (await this.#store.failures.sources()).filter((source) => !isOwn(source.address) && countIn(source) > 0);
  }

  /** Ordering lines are filed by address, so a worker that spells a source differently would not see this one's. */
  async refuseOtherSpellings(): Promise<void> {
    const isOwn = await this.recogniser();
    for (const { id, queues } of await liveWorkers(this.#store.state)) {
      const other = queues.find(
        ({ role, address }) => role === "source" && isOwn(address) && !this.addresses.includes(address),
      );
      if (!other) continue;
      const message = `worker ${id} knows a source of this config as ${other.address}, so the two would not keep each other's order. Spell it alike, with the same node first, or stop that worker. One that was killed counts for 10 seconds.`;
      throw new SetupError([{ file: this.#config.file, at: "ordering", message }]);
    }
  }

  /** Whether a live worker reads any of them. */
  async hasLiveWorker(): Promise<boolean> {
    return (await liveWorkers(this.#store.state)).some(({ queues }) =>
      queues.some(({ role, address }) => role === "source" && this.addresses.includes(address)),
    );
  }

  /** Hands another source's failures to the one named `to`. Throws an OperatorError or a SetupError when that makes no sense. */
  async takeOver(from: string, by: string, to: string | undefined): Promise<{ reassigned: number; address: string }> {
    if (this.addresses.includes(from)) throw new OperatorError("invalid", `${from} is this config's own source`);
    const taker = this.#each[this.#config.sources.indexOf(sourceNamed(this.#config, to, "--to"))] as SourceOwnership;
    return { reassigned: await taker.takeOver(from, by), address: taker.address };
  }
}
