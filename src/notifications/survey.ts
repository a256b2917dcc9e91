import { counted } from "../base/counted.ts";
import type { NotificationSettings } from "../config/notifications.ts";
import type { Registry } from "../core/registry/registry.ts";
import { isLive, lastHeartbeats } from "../fleet/heartbeats.ts";
import { readPause } from "../fleet/pause.ts";
import type { Heartbeat } from "../fleet/shapes.ts";
import { type RoomSettings, roomWarning } from "../fleet/store-room.ts";
import { readTimeline } from "../fleet/timeline.ts";
import type { Store } from "../io/stores/store.ts";
import type { Rollout } from "../rollouts/shapes.ts";
import { RolloutStore } from "../rollouts/store.ts";
import { type KnownCauses, newCauses } from "./causes.ts";
import { type Notice, quoted } from "./notice.ts";

/** How far back a webhook's first survey looks. */
const FIRST_LOOK_MS = 3600_000;
/** After an outage of the store every heartbeat is old, until its worker has had time to write the next. */
const NEXT_BEAT_MS = 6000;
const SPIKE_FACTOR = 3;
const USUAL_MINUTES = 14;
/** A store at the edge of its limit is not reported at each crossing. */
const ROOM_REMINDER_MS = 6 * 3600_000;

/** What has been noticed already, and so is no news. */
export interface Seen {
  since: number;
  causes: KnownCauses;
  /** `stalled ID` and `gone ID`. */
  workers: string[];
  rollout?: { id: string; events: number };
  isSpiking?: boolean;
  roomWarnedAt?: number;
}

export interface SurveySetup {
  store: Store;
  config: RoomSettings & { notifications: NotificationSettings };
  registry(): Registry;
}

/** Finds news by comparing the store with what was seen before, so that a message's path pays nothing for it. */
export class Survey {
  readonly #setup: SurveySetup;
  /** Since when this process has seen each worker's trouble without a break. */
  #troubledSince = new Map<string, number>();

  constructor(setup: SurveySetup) {
    this.#setup = setup;
  }

  /** Call it when a survey was missed. */
  interrupt(): void {
    this.#troubledSince.clear();
  }

  async take(before: Seen | undefined): Promise<{ seen: Seen; notices: Notice[] }> {
    const { store, registry } = this.#setup;
    const seen: Seen = { ...(before ?? { since: Date.now() - FIRST_LOOK_MS, causes: {}, workers: [] }) };
    const causes = newCauses(await store.failures.groups(), seen.causes, seen.since, registry());
    seen.causes = causes.known;
    const notices = [
      ...causes.notices,
      ...(await this.#workers(seen)),
      ...(await this.#rollouts(seen)),
      ...(await this.#spike(seen)),
      ...(await this.#room(seen)),
    ];
    return { seen, notices };
  }

  async #workers(seen: Seen): Promise<Notice[]> {
    const { store, config } = this.#setup;
    const [workers, { current: pause }] = [await lastHeartbeats(store.state), await readPause(store.state)];
    const [now, earlier, told] = [Date.now(), this.#troubledSince, seen.workers];
    const stalledMs = config.notifications.stalledSeconds * 1000;
    const live = workers.filter(isLive).length;
    const notices: Notice[] = [];
    [this.#troubledSince, seen.workers] = [new Map(), []];
    for (const worker of workers) {
      const isGone = !isLive(worker);
      if (!isGone && (pause || worker.obstacle === undefined || worker.obstacle === "stopping")) continue;
      const key = `${isGone ? "gone" : "stalled"} ${worker.id}`;
      const since = earlier.get(key) ?? now;
      this.#troubledSince.set(key, since);
      if (!told.includes(key)) {
        if (now - since < (isGone ? Math.min(stalledMs, NEXT_BEAT_MS) : stalledMs)) continue;
        if (worker.seenAt >= seen.since)
          notices.push({ kind: "worker", at: now, text: describeTrouble(worker, live), page: "overview" });
      }
      seen.workers.push(key);
    }
    return notices;
  }

  async #rollouts(seen: Seen): Promise<Notice[]> {
    const rollouts = new RolloutStore(this.#setup.store.state);
    const [{ rollout: latest }, last] = [await rollouts.state(), seen.rollout];
    if (!latest) return [];
    const hasMissedSome = last !== undefined && last.id !== latest.id;
    const missed = hasMissedSome ? (await rollouts.rollouts()).filter(({ id }) => id >= last.id && id < latest.id) : [];
    seen.rollout = { id: latest.id, events: latest.events.length };
    return [...missed, latest].flatMap((each) => setbacksOf(each, each.id === last?.id ? last.events : 0, seen.since));
  }

  async #spike(seen: Seen): Promise<Notice[]> {
    const { store, config } = this.#setup;
    const { points, pointSeconds } = await readTimeline(store.state, USUAL_MINUTES + 1);
    const failedIn = (part: typeof points): number => part.reduce((sum, { failed }) => sum + failed, 0);
    const lastMinute = failedIn(points.splice(-60 / pointSeconds));
    const usual = failedIn(points) / USUAL_MINUTES;
    const threshold = Math.max(config.notifications.spikeFailures, SPIKE_FACTOR * usual);
    const wasSpiking = seen.isSpiking;
    // It ends well below where it began, so that a rate near the threshold is one spike.
    seen.isSpiking = lastMinute >= (wasSpiking ? threshold / 2 : threshold);
    if (wasSpiking || !seen.isSpiking) return [];
    const text = `Spike: ${counted(lastMinute, "message")} failed in the last minute, against ${Math.round(usual)} a minute before.`;
    return [{ kind: "spike", at: Date.now(), text, page: "failures" }];
  }

  async #room(seen: Seen): Promise<Notice[]> {
    const { store, config } = this.#setup;
    if (Date.now() < (seen.roomWarnedAt ?? 0) + ROOM_REMINDER_MS) return [];
    const text = roomWarning(await store.usage(), config);
    if (!text) return [];
    seen.roomWarnedAt = Date.now();
    return [{ kind: "store", at: Date.now(), text, page: "overview" }];
  }
}

function describeTrouble(worker: Heartbeat, live: number): string {
  const name = `Worker ${quoted(worker.id)}`;
  // What follows the colon is a broker's own words.
  if (isLive(worker)) return `${name} is stalled: ${worker.obstacle?.split(":")[0]}.`;
  const left = live === 0 ? "No worker is left running." : `${live} still running.`;
  return `${name} is gone without a clean stop, or cannot reach the store. ${left}`;
}

/** Without the reasons, which can quote a message. */
function setbacksOf({ id, events }: Rollout, from: number, since: number): Notice[] {
  return events
    .slice(from)
    .filter(({ action, at }) => (action === "paused" || action === "rolled-back") && at >= since)
    .map(({ action, at, by, release }) => {
      const gate =
        action === "paused" ? "its gate, since the output changed" : "its gate, since too many messages fail";
      const text = `The rollout of ${quoted(release)} was ${action.replace("-", " ")} by ${by === "gate" ? gate : quoted(by)}.`;
      return { kind: "rollout", at, text, page: `rollouts/${encodeURIComponent(id)}` };
    });
}
