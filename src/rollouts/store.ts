import { OperatorError } from "../base/operator-error.ts";
import { SetupError } from "../base/problems.ts";
import type { StateStore } from "../io/stores/store.ts";
import { type Release, releaseId } from "./release.ts";
import { mergeReports } from "./report.ts";
import type { AuditEntry, ReleaseInfo, Report, Rollout } from "./shapes.ts";

const STANDING = "rollout";
const RELEASES = "releases";
const PAST_ROLLOUTS = "rollouts";

/** What the fleet runs. It changes as a whole, so a decision and its audit entry are never apart. */
export interface RolloutState {
  active?: string;
  /** The one under way, or the last. */
  rollout?: Rollout;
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

  /** Returns its id. Pushing the same release again changes nothing. */
  async addRelease(release: Release, info: Omit<ReleaseInfo, "id" | "pushedAt">): Promise<string> {
    const json = JSON.stringify(release);
    const id = releaseId(json);
    await this.#state.set(`release:${id}`, json);
    if (!(await this.#state.readMap(RELEASES)).has(id)) {
      await this.#state.putInMap(RELEASES, [[id, JSON.stringify({ id, pushedAt: Date.now(), ...info })]]);
    }
    return id;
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
    const pushes = (await this.releases()).map(
      ({ id, pushedAt, by, note }): AuditEntry => ({ at: pushedAt, by, action: "pushed", release: id, reason: note }),
    );
    const events = (await this.rollouts()).flatMap((rollout) => rollout.events.toReversed());
    return [...events, ...pushes].sort((a, b) => b.at - a.at);
  }

  /** Each worker keeps its own running total, so a write that is repeated counts once. */
  putReport(rolloutId: string, workerId: string, report: Report): Promise<void> {
    return this.#state.putInMap(`report:${rolloutId}`, [[workerId, JSON.stringify(report)]]);
  }

  async report({ id, percents }: Rollout): Promise<Report> {
    return mergeReports(parseValues<Report>(await this.#state.readMap(`report:${id}`)), percents.length);
  }
}
