import type { Log } from "../base/log.ts";
import { OperatorError } from "../base/operator-error.ts";
import type { SourceConfig, WorkerConfig } from "../config/config.ts";
import { announceSource, forgetSource, type KnownSource, knownSources } from "../failures/known-sources.ts";
import { countIn, IMPORTED, reassign } from "../failures/sources.ts";
import { recordAudit } from "../fleet/audit.ts";
import { liveWorkersOf } from "../fleet/heartbeats.ts";
import { KEPT_STATES } from "../io/stores/failure.ts";
import type { Store } from "../io/stores/store.ts";
import type { Bookmark, Source } from "../io/transports/transport.ts";

/** One of a config's sources, and what in a store is that source's. */
export class SourceOwnership {
  /** Not started. */
  readonly source: Source;
  readonly #store: Store;
  readonly #isStoreLocal: boolean;
  #origin: string | undefined;

  constructor(config: WorkerConfig, { transport, options }: SourceConfig, store: Store, log: Log) {
    const isOriginal = config.destinations.some(({ output }) => output === "original");
    const key = async (): Promise<string> => `bookmark:${this.#origin ?? (await this.known()).origin}`;
    const bookmark: Bookmark = {
      read: async () => store.state.get(await key()),
      write: async (offset) => store.state.set(await key(), offset),
    };
    const isOrdered = config.ordering !== undefined;
    const destinations = config.destinations.filter((each) => each.transport === transport).map((each) => each.options);
    const context = { baseDir: config.baseDir, log, bookmark, isOriginal, isOrdered, destinations };
    this.source = transport.createSource(options, context);
    this.#store = store;
    this.#isStoreLocal = "path" in config.store;
  }

  get address(): string {
    return this.source.address;
  }

  /** Gives a test of whether an address is this source's, in any spelling. */
  async recogniser(): Promise<(address: string) => boolean> {
    return this.#recogniserAmong(await knownSources(this.#store.state));
  }

  #recogniserAmong(known: ReadonlyMap<string, KnownSource>): (address: string) => boolean {
    // An address that no worker has announced is from store format 2, whose workers took every failure for their own.
    return (address) =>
      address === this.address || this.source.isSameAs?.(address, this.#isStoreLocal || !known.has(address)) === true;
  }

  /** What the last worker of this source announced, under any spelling. */
  async known(): Promise<KnownSource> {
    const all = await knownSources(this.#store.state);
    const isOwn = this.#recogniserAmong(all);
    const found = all.get(this.address) ?? [...all].find(([address]) => isOwn(address))?.[1];
    this.#origin ??= found?.origin ?? this.address;
    return { handlers: found?.handlers ?? [], origin: this.#origin };
  }

  /** Records which types the source's workers handle. */
  async announce(handlers: string[]): Promise<void> {
    await announceSource(this.#store.state, this.address, { ...(await this.known()), handlers });
  }

  /**
   * Takes over what is filed under another spelling of the source, and old imports if no other source could own them.
   * Call it before working on failures.
   */
  async gather(log: Log): Promise<void> {
    const { failures, state } = this.#store;
    const known = await knownSources(state);
    const isOwn = this.#recogniserAmong(known);
    const kept = (await failures.sources())
      .filter((each) => countIn(each, KEPT_STATES) > 0)
      .map(({ address }) => address);
    const former = kept.filter((address) => address !== this.address && isOwn(address));
    if (kept.includes(IMPORTED)) {
      const all = [...kept, ...known.keys()];
      if (all.every((address) => address === IMPORTED || isOwn(address))) former.push(IMPORTED);
    }
    for (const from of former) {
      if ((await liveWorkersOf(state, from)).length > 0) continue;
      log.info(
        { from, failures: await this.#take(from, undefined) },
        "took over failures stored under another address",
      );
    }
  }

  /** Hands another source's failures to this one, and tells how many. Throws an OperatorError when that makes no sense. */
  async takeOver(from: string, by: string): Promise<number> {
    const { failures, state } = this.#store;
    const addresses = (await failures.sources()).map(({ address }) => address);
    if (!addresses.includes(from))
      throw new OperatorError(
        "missing",
        `No failure came from ${from}. The store's sources: ${addresses.join(", ") || "none"}`,
      );
    if ((await liveWorkersOf(state, from)).length > 0)
      throw new OperatorError("conflict", `A worker is reading ${from}, and looks after its failures; stop it first`);
    await recordAudit(state, { by, action: "reassign", subject: `source ${from}`, detail: `to ${this.address}` });
    return this.#take(from, by);
  }

  async #take(from: string, by: string | undefined): Promise<number> {
    const { failures, state } = this.#store;
    const known = await knownSources(state);
    const former = known.get(from);
    if (former && !known.has(this.address)) await this.announce(former.handlers);
    const count = await reassign(failures, from, this.address, former?.origin ?? from, by);
    await forgetSource(state, from);
    return count;
  }
}
