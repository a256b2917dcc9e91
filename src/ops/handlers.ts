import type { z } from "zod";
import { OperatorError } from "../base/operator-error.ts";
import { PACKAGE_VERSION } from "../base/package.ts";
import { stringifyJson } from "../core/json/stringify.ts";
import { MASKED } from "../core/masking/mask.ts";
import { describeType } from "../core/registry/describe.ts";
import type { RegisteredType, TypeVersion } from "../core/registry/registry.ts";
import { type Job, jobRequestShape } from "../failures/jobs/job.ts";
import { readActor } from "../fleet/actor.ts";
import { listFleets } from "../fleet/fleets.ts";
import { liveWorkers } from "../fleet/heartbeats.ts";
import { checkPausable, pauseFleet, pauseStatus, readPause, resumeFleet } from "../fleet/pause.ts";
import { roomWarning } from "../fleet/store-room.ts";
import { readTimeline } from "../fleet/timeline.ts";
import { readTraffic } from "../fleet/traffic.ts";
import type { StateStore } from "../io/stores/store.ts";
import { sendTest } from "../notifications/send-test.ts";
import { webhooksOf } from "../notifications/webhook.ts";
import { readAuditLog } from "../runtime/audit-log.ts";
import { cancelJob, editFailure, revealFailure } from "../runtime/audited.ts";
import { postJob } from "../runtime/post-job.ts";
import type { OutputOf, ROUTES, Role, RouteName } from "./contract.ts";
import type { OpsSetup } from "./setup.ts";
import { unmaskedSearchGate } from "./unmasked-search.ts";

export interface Caller {
  role: Role;
  /** As `verifiedActor` or `claimedActor` gave it. */
  by: string;
}

export type RouteHandlers = {
  [Name in RouteName]: (
    input: z.output<(typeof ROUTES)[Name]["input"]>,
    caller: Caller,
  ) => Promise<OutputOf<Name>> | OutputOf<Name>;
};

export function routeHandlers({
  config,
  store,
  registry: live,
  rollouts,
  failures,
  jobs,
  ownership,
}: OpsSetup): RouteHandlers {
  const admitUnmasked = unmaskedSearchGate(store.state);
  return {
    ...stateHandlers(store.state),
    fleets: () => listFleets(store, config.ops || {}, [config.name]),
    session: (_input, caller) => ({
      ...sessionOf(caller),
      name: config.name,
      store: store.address,
      releases: config.releases,
      replayRate: config.failures.replayRate,
    }),
    async pause({ reason }, { by }) {
      checkPausable(config);
      await pauseFleet(store.state, { by, reason });
      return pauseStatus(store.state);
    },
    async store() {
      const usage = await store.usage();
      return { ...usage, warning: roomWarning(usage, config) };
    },
    notifications: () => ({ webhooks: webhooksOf(config).length }),
    testNotifications: (_input, { by }) => sendTest(config, by),

    groups: () => failures.groups(),
    async failures({ cursor, limit, ...filter }, caller) {
      if (filter.unmasked && filter.search) await admitUnmasked(filter.search, cursor === undefined, caller);
      return failures.page(filter, limit, cursor);
    },
    failure: ({ id, edition }) => failures.show(id, edition),
    reveal: ({ id }, { by }) => revealFailure(store, failures, id, by),
    async edit({ id, body, dryRun, ...edit }, { by }) {
      const detail = await editFailure(store, failures, id, { ...edit, body: Buffer.from(body) }, by, dryRun);
      // An edit is tried as an automatic retry, and those wait out a pause.
      if (!dryRun && (await readPause(store.state)).current) {
        const replay = jobRequestShape.parse({ action: "replay", filter: { ids: [id] } });
        await (await jobs.post(replay, by, ownership.addresses)).lease.release();
      }
      return detail;
    },

    async sources() {
      const isOwn = await ownership.recogniser();
      return (await store.failures.sources()).map((each) => ({ ...each, isOwn: isOwn(each.address) }));
    },
    reassign: async ({ from, to }, { by }) => ({ reassigned: (await ownership.takeOver(from, by, to)).reassigned }),

    jobs: async (_input, { role }) => (await jobs.list()).map((job) => shownTo(role, job)),
    job: async ({ id }, { role }) => shownTo(role, (await jobs.read(id)).job),
    async startJob(request, { by }) {
      const { job, lease } = await postJob({ store, ownership, rollouts }, jobs, request, by);
      await lease.release();
      return job;
    },
    cancelJob: ({ id }, { by }) => cancelJob(store, jobs, id, by),

    registry() {
      const { active, problems } = live;
      return { release: active.release, types: active.registry.types.map(summaryOf), problems };
    },
    type({ id }) {
      const { registry, schemaTexts } = live.active;
      const type = registry.find(id)?.type;
      if (!type) throw new OperatorError("missing", `The registry has no type ${JSON.stringify(id)}`);
      const described = describeType(type);
      const schemas = schemaTexts.of(type);
      const versions = described.versions.map(({ file: _file, ...each }, index) => ({
        ...each,
        status: (type.versions[index] as TypeVersion).status,
        schema: schemas[index] ?? undefined,
        steps: each.steps.map((step) => stringifyJson(step)),
      }));
      return { ...summaryOf(type), aliases: described.aliases, hasModel: described.hasModel, versions };
    },
    playground: ({ body, isBase64, type, contentType, headers }) =>
      live.active.inspector.inspect(
        {
          body: Buffer.from(body, isBase64 ? "base64" : "utf8"),
          properties: { type: type || undefined, contentType },
          headers,
        },
        { reveal: true },
      ),

    releases: () => rollouts.store.releases(),
    release: ({ id }) => rollouts.describe(id),
    audit: () => rollouts.store.audit(),
    rollouts: () => rollouts.store.rollouts(),
    rollout: ({ id }) => rollouts.status(id),
    async startRollout({ release, reason, ...options }, { by }) {
      await rollouts.start(release, options, { by, reason });
      return rollouts.status();
    },
    async steerRollout({ action, rollout, reason }, { by }) {
      await rollouts.steer(action, { by, reason }, rollout);
      return rollouts.status();
    },
  };
}

/** The routes that need nothing of a fleet's config, and show nothing of a message. */
export function stateHandlers(
  state: StateStore,
): Pick<RouteHandlers, "auditLog" | "overview" | "traffic" | "pauseStatus" | "resume"> {
  return {
    auditLog: (query) => readAuditLog(state, query),
    overview: async ({ minutes }) => ({
      workers: await liveWorkers(state),
      ...(await readTimeline(state, minutes)),
    }),
    traffic: () => readTraffic(state),
    pauseStatus: () => pauseStatus(state),
    async resume({ reason }, { by }) {
      await resumeFleet(state, { by, reason });
      return pauseStatus(state);
    },
  };
}

export function sessionOf(caller: Caller): Pick<OutputOf<"session">, "version" | "role" | "user"> {
  const { by, verified } = readActor(caller.by);
  return { version: PACKAGE_VERSION, role: caller.role, user: verified ? by : undefined };
}

/** A patch, a search in masked values and the search of a delete may spell out a masked value. */
function shownTo(role: Role, job: Job): Job {
  if (role === "operator") return job;
  const { action, filter, patch } = job;
  const hidesSearch = filter.unmasked || (action === "delete" && filter.search !== undefined);
  return { ...job, patch: patch && MASKED, filter: hidesSearch ? { ...filter, search: MASKED } : filter };
}

function summaryOf({ name, settings, versions }: RegisteredType): OutputOf<"registry">["types"][number] {
  return {
    name,
    description: settings.description,
    versions: versions.map((each) => ({ version: each.version, status: each.status })),
  };
}
