import { OperatorError } from "../base/operator-error.ts";
import type { WorkerConfig } from "../config/config.ts";
import type { Filter } from "../failures/filter.ts";
import { JobStore } from "../failures/jobs/store.ts";
import { knownSources } from "../failures/known-sources.ts";
import { needsSearcher } from "../failures/matching.ts";
import { named, readPage, select } from "../failures/selection.ts";
import { rankedGroups } from "../failures/urgency.ts";
import { liveWorkers } from "../fleet/heartbeats.ts";
import { pauseFleet, pauseStatus } from "../fleet/pause.ts";
import { roomWarning } from "../fleet/store-room.ts";
import { type Failure, UNRESOLVED_STATES } from "../io/stores/failure.ts";
import type { Store } from "../io/stores/store.ts";
import { RolloutControl } from "../rollouts/control.ts";
import { withoutExample } from "../runtime/audit-log.ts";
import { cancelJob } from "../runtime/audited.ts";
import { postJob } from "../runtime/post-job.ts";
import { type RouteHandlers, sessionOf, stateHandlers } from "./handlers.ts";
import {
  withheldFailure,
  withheldGroup,
  withheldJob,
  withheldMessage,
  withheldRollout,
  withheldStatus,
} from "./withheld.ts";

const REMEDY = "Give upcaster dashboard its --config too, or open the dashboard of one of its workers.";

export function needsConfig(fleet: string, what: string): OperatorError {
  return new OperatorError("conflict", `${what} needs the config of the fleet "${fleet}". ${REMEDY}`);
}

/**
 * The routes of a fleet whose config is not at hand. Even its managed releases do not give its marks away, since the
 * config says how a message is read and which type it has. So no body is read, and its own workers run every job.
 */
export function storeOnlyHandlers(fleet: string, store: Store, host: WorkerConfig): Partial<RouteHandlers> {
  const { state, failures } = store;
  const refuse = (what: string): never => {
    throw needsConfig(fleet, what);
  };
  const checkFilter = (filter: Filter): void => void (needsSearcher(filter) && refuse("A search in messages"));
  const jobs = new JobStore(store, host.failures);
  const checkServes = (): never => refuse("Starting a rollout");
  const rollouts = new RolloutControl({
    state,
    isManaged: true,
    defaults: {},
    extensions: {},
    checkServes,
    postDryRun: checkServes,
  });

  return {
    ...stateHandlers(state),
    session: async (_input, caller) => ({
      ...sessionOf(caller),
      name: fleet,
      store: store.address,
      releases: (await rollouts.store.state()).active === undefined ? "local" : "managed",
      replayRate: host.failures.replayRate,
      withheld: `This dashboard lacks the config of "${fleet}", so it cannot tell what is sensitive there. ${REMEDY}`,
    }),
    async pause({ reason }, { by }) {
      await pauseFleet(state, { by, reason });
      return pauseStatus(state);
    },
    async store() {
      const usage = await store.usage();
      return { ...usage, warning: roomWarning(usage, host) };
    },

    groups: async () => rankedGroups((await failures.groups()).map(withheldGroup)),
    async failures({ cursor, limit, ...filter }) {
      checkFilter(filter);
      const selection = await select(failures, filter, UNRESOLVED_STATES);
      const page = await readPage(failures, selection, { limit, cursor, newestFirst: true }, () => refuse("A search"));
      const rows = page.failures.map((each) => ({ ...withheldFailure(each), history: undefined, preview: "" }));
      const { since, until } = selection.filter;
      return { failures: rows, total: selection.total, examined: page.examined, cursor: page.cursor, since, until };
    },
    async failure({ id }) {
      const [failure] = (await named(failures, [id])) as [Failure];
      return { failure: withheldFailure(failure), edition: failure.edits ?? 0, message: withheldMessage(failure) };
    },
    async sources() {
      const known = await knownSources(state);
      return (await failures.sources()).map((each) => ({ ...each, isOwn: known.has(each.address) }));
    },

    jobs: async () => (await jobs.list()).map(withheldJob),
    job: async ({ id }) => withheldJob((await jobs.read(id)).job),
    async startJob(request, { by }) {
      checkFilter(request.filter);
      if (request.action === "delete" || request.patch !== undefined) refuse("Deleting or patching");
      const addresses = await sourcesOfOneWorker(store, request.filter);
      const { job, lease } = await postJob({ store, rollouts, ownership: { addresses } }, jobs, request, by);
      await lease.release();
      return withheldJob(job);
    },
    cancelJob: async ({ id }, { by }) => withheldJob(await cancelJob(store, jobs, id, by)),

    releases: () => rollouts.store.releases(),
    audit: async () => (await rollouts.store.audit()).map(withoutExample),
    rollouts: async () => (await rollouts.store.rollouts()).map(withheldRollout),
    rollout: async ({ id }) => withheldStatus(await rollouts.status(id)),
    async steerRollout({ action, rollout, reason }, { by }) {
      if (action !== "pause" && action !== "rollback") refuse("Taking a rollout further");
      await rollouts.steer(action, { by, reason }, rollout);
      return withheldStatus(await rollouts.status());
    },
  };
}

/** A fleet's configs may differ in sources and destinations, so a job must stay within what one worker reads. */
async function sourcesOfOneWorker({ state, failures }: Store, { source, ids }: Filter): Promise<string[]> {
  const wanted = ids
    ? (await named(failures, ids)).map((failure) => failure.source)
    : source === undefined
      ? [...(await knownSources(state)).keys()]
      : [source];
  const read = (await liveWorkers(state)).map(({ queues }) =>
    queues.flatMap(({ role, address }) => (role === "source" ? address : [])),
  );
  const fitting = read.find((addresses) => addresses.length > 0 && wanted.every((each) => addresses.includes(each)));
  if (fitting) return fitting;
  throw new OperatorError(
    "conflict",
    read.length === 0
      ? `Only this fleet's own workers can run that from here, and none is running. ${REMEDY}`
      : `No one running worker reads ${[...new Set(wanted)].join(" and ")}. Select the failures of a source that one reads.`,
  );
}
