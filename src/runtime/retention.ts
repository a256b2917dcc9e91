import type { RetentionSettings } from "../config/failures.ts";
import type { Upkeep } from "../failures/runner.ts";
import { recordAudit } from "../fleet/audit.ts";
import type { Failure } from "../io/stores/failure.ts";
import { createLease, type Lease } from "../io/stores/lease.ts";
import { expiredReleases, expiredReports } from "../rollouts/expiry.ts";
import type { Runtime } from "./runtime.ts";

const DAY_MS = 24 * 3600_000;
const [SHORTEST_PAUSE_MS, LONGEST_PAUSE_MS] = [1000, 3600_000];
const CHUNK = 500;

/** Deletes what the config's `retention` says is too old. One of a source's workers does it, and another when that dies. */
export class Retention implements Upkeep {
  readonly #runtime: Runtime;
  readonly #settings: RetentionSettings;
  readonly #pauseMs: number;
  readonly #lease: Lease;
  #sweep: AsyncGenerator<void> | undefined;
  #nextAt = 0;

  /** Undefined when the config keeps everything. */
  static of(runtime: Runtime): Retention | undefined {
    const periods = Object.values(runtime.config.retention).filter((days) => days !== undefined);
    return periods.length > 0 ? new Retention(runtime, Math.min(...periods) * DAY_MS) : undefined;
  }

  private constructor(runtime: Runtime, shortestMs: number) {
    const { config, store, ownership } = runtime;
    this.#runtime = runtime;
    this.#settings = config.retention;
    this.#pauseMs = Math.ceil(Math.min(LONGEST_PAUSE_MS, Math.max(SHORTEST_PAUSE_MS, shortestMs / 10)));
    this.#lease = createLease(store.state, `retention:${ownership.addresses}`, this.#pauseMs + config.failures.claimMs);
  }

  get isCurrent(): boolean {
    return !this.#sweep && Date.now() < this.#nextAt;
  }

  async step(): Promise<boolean> {
    if (this.isCurrent) return false;
    const sweep = this.#sweep ?? this.#sweepAll();
    // One that throws starts anew.
    this.#sweep = undefined;
    if ((await this.#lease.hold()) && !(await sweep.next()).done) this.#sweep = sweep;
    else this.#nextAt = Date.now() + this.#pauseMs;
    return this.#sweep !== undefined;
  }

  close(): Promise<void> {
    return this.#lease.release().catch(() => {});
  }

  async *#sweepAll(): AsyncGenerator<void> {
    const { archivedDays, releaseDays, reportDays } = this.#settings;
    const { store } = this.#runtime.rollouts;
    for (const id of reportDays === undefined ? [] : await expiredReports(store, ago(reportDays))) {
      await this.#audit(`the report of rollout ${id}`, "reportDays");
      await store.deleteReport(id);
      yield;
    }
    if (releaseDays !== undefined) {
      for (const id of await expiredReleases(store, ago(releaseDays))) {
        await this.#audit(`release ${id}`, "releaseDays");
        await store.deleteRelease(id);
      }
    }
    if (archivedDays !== undefined) yield* this.#sweepArchived(ago(archivedDays));
  }

  /** Another source's failures are kept for as long as its own config says. */
  async *#sweepArchived(time: number): AsyncGenerator<void> {
    const { store, ownership } = this.#runtime;
    const groups = (await store.failures.groups()).filter(({ counts }) => counts.archived > 0);
    const shelves = groups.map(({ id }) => ({ group: id, state: "archived" as const }));
    for (let cursor: string | undefined, hasMore = shelves.length > 0; hasMore; yield) {
      const ids = await store.failures.ids(shelves, { limit: CHUNK, cursor });
      const expired = (await store.failures.get(ids)).filter(
        (failure) => ownership.addresses.includes(failure.source) && isArchivedSince(failure, time),
      );
      if (expired.length > 0) {
        await this.#audit(
          `${expired.length} archived ${expired.length === 1 ? "failure" : "failures"}`,
          "archivedDays",
        );
        await store.failures.erase(expired);
      }
      [cursor, hasMore] = [ids.at(-1), ids.length === CHUNK];
    }
  }

  #audit(subject: string, key: keyof RetentionSettings): Promise<void> {
    const reason = `retention.${key} is ${this.#settings[key]}`;
    return recordAudit(this.#runtime.store.state, { by: "retention", action: "delete", subject, reason });
  }
}

function ago(days: number): number {
  return Date.now() - days * DAY_MS;
}

/** One that was imported as archived counts from its import. */
function isArchivedSince({ state, history }: Failure, time: number): boolean {
  const entry = history?.findLast(({ action }) => action === "archived" || action === "imported");
  return state === "archived" && entry !== undefined && entry.at <= time;
}
