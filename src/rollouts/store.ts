import { OperatorError } from "../base/operator-error.ts";
import { SetupError } from "../base/problems.ts";
import { latestErasure } from "../failures/erasure.ts";
import type { StateStore } from "../io/stores/store.ts";
import { type Release, releaseId } from "./release.ts";
import { dropExamples, mergeReports } from "./report.ts";
import type { AuditEntry, ReleaseInfo, Report, Rollout } from "./shapes.ts";

const STANDING = "rollout";
const RELEASES = "releases";
const PAST_ROLLOUTS = "rollouts";
const DELETED_RELEASES = "releases:deleted";
/** By release, the id of a job. */
const DRY_RUNS = "releases:dry-runs";
/** A gate's reason ends in the error of one message. */
const QUOTED_ERROR = /(, such as a \S+): .*/s;

/** What the fleet runs. It changes as a whole, so a decision and its audit entry are never apart. */
export interface RolloutState {
  active?: string;
  /** The one under way, or the last. */
  rollout?: Rollout;
}

/** The releases that run now, or that a rollback would bring back. */
export function inUse({ active, rollout }: RolloutState): string[] {
  return [active, rollout?.candidate, rollout?.previous].filter((id) => id !== undefined);
}

const parseValues = <T>(map: Map<string, string>): T[] => Array.from(map.values(), (json) => JSON.parse(json) as T);

/** Releases, rollouts and their reports in the store. */
export class RolloutStore {
  readonly #state: StateStore;

  constructor(state: StateStore) {
    this.#state = state;
  }

  async state(): Promise<RolloutState> {
    return JSON.parse((await this.#state.get(STANDING)) ?? "{}");
  }

  /** Applies `change` to the latest standing, again if someone else changed it first. Undefined means no change. */
  async update(
    change: (state: RolloutState) => Promise<RolloutState | undefined> | RolloutState | undefined,
  ): Promise<void> {
    for (;;) {
      const json = await this.#state.get(STANDING);
      const before: RolloutState = JSON.parse(json ?? "{}");
      const after = await change(before);
      if (!after) return;
      if (before.rollout && before.rollout.id !== after.rollout?.id) {
        await this.#state.putInMap(PAST_ROLLOUTS, [[before.rollout.id, JSON.stringify(before.rollout)]]);
      }
      if (await this.#state.compareAndSet(STANDING, json, JSON.stringify(after))) return;
    }
  }

  /** Returns its id. Pushing the same release again only makes retention count from now. */
  async addRelease(release: Release, info: Omit<ReleaseInfo, "id" | "pushedAt">): Promise<string> {
    const json = JSON.stringify(release);
    const id = releaseId(json);
    await this.#state.set(`release:${id}`, json);
    const known = (await this.#state.readMap(RELEASES)).get(id);
    const entry = known ? { ...JSON.parse(known), pushedAgainAt: Date.now() } : { id, pushedAt: Date.now(), ...info };
    await this.#state.putInMap(RELEASES, [[id, JSON.stringify(entry)]]);
    await this.#state.removeFromMap(DELETED_RELEASES, [id]);
    return id;
  }

  /** It leaves the list first, so that no rollout can start with it. One that has just started keeps it. */
  async deleteRelease(id: string): Promise<void> {
    const entry = (await this.#state.readMap(RELEASES)).get(id);
    if (entry === undefined) return;
    await this.#state.removeFromMap(RELEASES, [id]);
    if (inUse(await this.state()).includes(id)) return this.#state.putInMap(RELEASES, [[id, entry]]);
    await this.#state.putInMap(DELETED_RELEASES, [[id, entry]]);
    await this.#state.removeFromMap(DRY_RUNS, [id]);
    await this.#state.delete(`release:${id}`);
  }

  async deletedReleases(): Promise<Map<string, ReleaseInfo>> {
    return new Map(
      parseValues<ReleaseInfo>(await this.#state.readMap(DELETED_RELEASES)).map((each) => [each.id, each]),
    );
  }

  noteDryRun(release: string, jobId: string): Promise<void> {
    return this.#state.putInMap(DRY_RUNS, [[release, jobId]]);
  }

  async dryRunOf(release: string): Promise<string | undefined> {
    return (await this.#state.readMap(DRY_RUNS)).get(release);
  }

  async release(id: string): Promise<Release> {
    const json = await this.#state.get(`release:${id}`);
    if (json !== undefined && releaseId(json) === id) return JSON.parse(json);
    const message = `is ${json === undefined ? "missing from" : "damaged in"} the store; push it again`;
    throw new SetupError([{ file: `release ${id}`, message }]);
  }

  /** Newest first. */
  async releases(): Promise<ReleaseInfo[]> {
    return parseValues<ReleaseInfo>(await this.#state.readMap(RELEASES)).sort((a, b) => b.pushedAt - a.pushedAt);
  }

  /** The whole id for its start. Throws an OperatorError unless exactly one release fits. */
  async resolveRelease(start: string): Promise<string> {
    const [first, second] = (await this.releases()).filter(({ id }) => id.startsWith(start));
    if (!first) throw new OperatorError("missing", `There is no release "${start}"; see upcaster release list`);
    if (second) throw new OperatorError("invalid", `"${start}" could be release ${first.id} or ${second.id}`);
    return first.id;
  }

  /** Newest first. */
  async rollouts(): Promise<Rollout[]> {
    const { rollout: latest } = await this.state();
    const past = parseValues<Rollout>(await this.#state.readMap(PAST_ROLLOUTS)).filter(({ id }) => id !== latest?.id);
    return [...(latest ? [latest] : []), ...past.sort((a, b) => (a.id < b.id ? 1 : -1))];
  }

  /** Newest first. */
  async audit(): Promise<AuditEntry[]> {
    const pushes = [...(await this.releases()), ...(await this.deletedReleases()).values()].map(
      ({ id, pushedAt, by, note }): AuditEntry => ({ at: pushedAt, by, action: "pushed", release: id, reason: note }),
    );
    const events = (await this.rollouts()).flatMap((rollout) => rollout.events.toReversed());
    return [...events, ...pushes].sort((a, b) => b.at - a.at);
  }

  /** Each worker keeps its own running total, so a write that is repeated counts once. */
  putReport(rolloutId: string, workerId: string, report: Report): Promise<void> {
    return this.#state.putInMap(`report:${rolloutId}`, [[workerId, JSON.stringify(report)]]);
  }

  async hasReport(rolloutId: string): Promise<boolean> {
    return (await this.#state.readMap(`report:${rolloutId}`)).size > 0;
  }

  deleteReport(rolloutId: string): Promise<void> {
    return this.#state.deleteMap(`report:${rolloutId}`);
  }

  latestErasure(): Promise<string | undefined> {
    return latestErasure(this.#state);
  }

  /** Takes all that rollouts quote of messages out of the store. An example does not say which failure it became. */
  async dropExamples(): Promise<void> {
    await this.update(({ active, rollout }) => {
      const unquoted = rollout && withoutQuotes(rollout);
      return unquoted && { active, rollout: unquoted };
    });
    for (const rollout of parseValues<Rollout>(await this.#state.readMap(PAST_ROLLOUTS))) {
      const unquoted = withoutQuotes(rollout);
      if (unquoted) await this.#state.putInMap(PAST_ROLLOUTS, [[rollout.id, JSON.stringify(unquoted)]]);
    }
    for (const { id } of await this.rollouts()) {
      const parts = [...(await this.#state.readMap(`report:${id}`))].flatMap(([worker, json]) => {
        const report: Report = JSON.parse(json);
        return dropExamples(report) ? [[worker, JSON.stringify(report)] as const] : [];
      });
      if (parts.length > 0) await this.#state.putInMap(`report:${id}`, parts);
    }
  }

  async report({ id, percents }: Rollout): Promise<Report> {
    return mergeReports(parseValues<Report>(await this.#state.readMap(`report:${id}`)), percents.length);
  }
}

/** Undefined when it quotes nothing. */
function withoutQuotes(rollout: Rollout): Rollout | undefined {
  const quotes = ({ by, reason = "" }: AuditEntry): boolean => by === "gate" && QUOTED_ERROR.test(reason);
  if (!rollout.events.some(quotes)) return undefined;
  const events = rollout.events.map((event) =>
    quotes(event) ? { ...event, reason: event.reason?.replace(QUOTED_ERROR, "$1") } : event,
  );
  return { ...rollout, events };
}
