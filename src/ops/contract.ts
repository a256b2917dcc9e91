import { z } from "zod";
import { rolloutOptionsShape } from "../config/rollouts.ts";
import { inspectionShape } from "../core/inspection/inspection.ts";
import { matchShape } from "../core/inspection/match.ts";
import { filterShape } from "../failures/filter.ts";
import { jobRequestShape, jobShape } from "../failures/jobs/job.ts";
import { rankedGroupShape } from "../failures/urgency.ts";
import { auditPageShape, auditQueryShape } from "../fleet/audit-query.ts";
import { fleetShape } from "../fleet/fleets.ts";
import { heartbeatShape, pauseStatusShape, pointShape, trafficShape } from "../fleet/shapes.ts";
import { failureShape, sourceCountsShape } from "../io/stores/failure.ts";
import {
  auditEntryShape,
  releaseDetailShape,
  releaseInfoShape,
  rolloutShape,
  rolloutStatusShape,
} from "../rollouts/shapes.ts";

/** A route's input is its path parameters together with its query or, for POST, its JSON body. */
export interface Route {
  method: "GET" | "POST";
  path: string;
  summary: string;
  /** The least role that may call it. */
  role: Role;
  input: z.ZodObject;
  output: z.ZodType;
}

const roleShape = z.enum(["viewer", "operator"]);
export type Role = z.output<typeof roleShape>;

export const errorShape = z.object({ error: z.object({ message: z.string() }) });

const nothing = z.strictObject({});
const byId = z.strictObject({ id: z.string().min(1) });
const reason = z.string().max(1000).optional().describe("Kept in the audit trail.");
const queryFilterShape = filterShape.omit({ ids: true });
export const exportQueryShape = queryFilterShape.extend({
  limit: z.coerce.number().int().min(1).optional().describe("The most failures to give, oldest first."),
});

const failureDetailShape = z.object({
  failure: failureShape,
  edition: z.number().describe("Which message is shown: 0 is the original, 1 the first edit."),
  message: inspectionShape,
});

const typeSummaryShape = z.object({
  name: z.string(),
  description: z.string().optional(),
  versions: z.array(z.object({ version: z.string(), status: z.enum(["current", "deprecated", "retired"]) })),
});

const typeDetailShape = typeSummaryShape.extend({
  aliases: z.array(z.string()),
  hasModel: z.boolean(),
  versions: z.array(
    typeSummaryShape.shape.versions.element.extend({
      fields: z.array(z.object({ name: z.string(), required: z.boolean() })),
      schema: z.string().optional().describe("The schema file's text; absent for a type defined in code."),
      steps: z.array(z.string()).describe("The operations that lead here, each in JSON."),
      irreversible: z.string().optional().describe("Why there is no way back down."),
    }),
  ),
});

function get<Input extends z.ZodObject, Output extends z.ZodType>(
  path: string,
  summary: string,
  input: Input,
  output: Output,
): Route & { input: Input; output: Output } {
  return { method: "GET", role: "viewer", path, summary, input, output };
}

const post: typeof get = (...parts) => ({ ...get(...parts), method: "POST", role: "operator" });
/** A POST that changes nothing. */
const ask: typeof get = (...parts) => ({ ...get(...parts), method: "POST" });

/** The JSON routes. The server, the OpenAPI description and the dashboard's types all come from here. */
export const ROUTES = {
  session: get(
    "/api/session",
    "The fleet's name and the caller's role",
    nothing,
    z.object({
      name: z.string(),
      version: z.string(),
      role: roleShape,
      store: z.string(),
      releases: z.enum(["local", "managed"]),
      replayRate: z.number().describe("The rate of a replay that names none."),
      user: z.string().optional().describe("The caller's name, if it is verified."),
      withheld: z.string().optional().describe("Why this fleet's messages and values are not shown, if they are not."),
    }),
  ),
  fleets: get("/api/fleets", "The fleets that the parameter fleet can name", nothing, z.array(fleetShape)),
  auditLog: get(
    "/api/audit-log",
    "A page of who did what, newest first. A filter may give a short or empty page with a cursor: ask on.",
    auditQueryShape,
    auditPageShape,
  ),
  overview: get(
    "/api/overview",
    "Live workers, and the fleet's work over the last minutes",
    z.strictObject({ minutes: z.coerce.number().int().min(1).max(60).default(15) }),
    z.object({ workers: z.array(heartbeatShape), pointSeconds: z.number(), points: z.array(pointShape) }),
  ),
  pauseStatus: get(
    "/api/pause",
    "Whether the fleet is paused, and which workers have stopped",
    nothing,
    pauseStatusShape,
  ),
  pause: post(
    "/api/pause",
    "Stop the fleet from taking messages and retrying. Workers follow in a moment: GET this path to see which have.",
    z.strictObject({ reason }),
    pauseStatusShape,
  ),
  resume: post("/api/resume", "End the fleet's pause", z.strictObject({ reason }), pauseStatusShape),
  store: get(
    "/api/store",
    "How full the store is",
    nothing,
    z.object({
      bytes: z.number().optional().describe("Of the whole file or Redis server. Absent when Redis does not say."),
      freeBytes: z.number().optional().describe("Absent when no limit is known."),
      warning: z.string().optional().describe("Set while it is filling up."),
    }),
  ),
  notifications: get(
    "/api/notifications",
    "How many webhooks the config has",
    nothing,
    z.object({ webhooks: z.number() }),
  ),
  testNotifications: post(
    "/api/notifications/test",
    "Send a test notification to each webhook",
    nothing,
    z.array(
      z.object({
        webhook: z.string().describe("Its key in the config."),
        ok: z.boolean(),
        error: z.string().optional(),
      }),
    ),
  ),
  traffic: get("/api/traffic", "Messages by type, version and producer", nothing, z.array(trafficShape)),

  groups: get(
    "/api/groups",
    "Failures by cause, the growing ones first, and then the most unresolved",
    nothing,
    z.array(rankedGroupShape),
  ),
  failures: get(
    "/api/failures",
    "A page of failures, newest first. A search may give a short or empty page with a cursor: ask on.",
    queryFilterShape.extend({
      cursor: z.string().optional(),
      limit: z.coerce.number().int().min(1).max(200).default(50),
    }),
    z.object({
      failures: z.array(
        failureShape.extend({
          messageId: z.string().optional(),
          preview: z.string(),
          match: matchShape.optional().describe("Where the search matches."),
        }),
      ),
      total: z.number().describe("How many fit the filter, its search, value and times aside."),
      examined: z.number().describe("How many were looked at for this page."),
      cursor: z.string().optional().describe("Absent on the last page."),
      since: z.string().optional().describe("The filter's, with an age turned into a time. Give it for later pages."),
      until: z
        .string()
        .optional()
        .describe("Likewise. For a search or a value without one, just after the newest failure."),
    }),
  ),
  failure: get(
    "/api/failures/:id",
    "One failure, and its message's way through today's registry",
    byId.extend({ edition: z.coerce.number().int().nonnegative().optional().describe("The latest by default.") }),
    failureDetailShape,
  ),
  reveal: post(
    "/api/failures/:id/reveal",
    "One failure with nothing masked. Its history records this.",
    byId,
    failureDetailShape,
  ),
  edit: post(
    "/api/failures/:id/edit",
    "Keep an edited message beside the original, and retry it. A dry run shows the result and stores nothing.",
    byId.extend({
      body: z.string(),
      type: z.string().min(1).optional().describe("A new tag: Name or Name@version."),
      revision: z.string().optional().describe("Refuse the edit unless the failure is still at this revision."),
      reason,
      dryRun: z.boolean().default(false),
    }),
    failureDetailShape,
  ),

  sources: get(
    "/api/sources",
    "Failures by the source that they came from. A config retries, replays and edits only those of its own.",
    nothing,
    z.array(sourceCountsShape.extend({ isOwn: z.boolean() })),
  ),
  reassign: post(
    "/api/sources/reassign",
    "Hand another source's failures to this config's source, as after renaming a queue",
    z.strictObject({
      from: z.string().min(1).describe("The other source's address."),
      to: z.string().min(1).optional().describe("The name of the source that takes them, if the config has several."),
    }),
    z.object({ reassigned: z.number() }),
  ),

  jobs: get("/api/jobs", "Bulk actions, newest first", nothing, z.array(jobShape)),
  job: get("/api/jobs/:id", "The progress of a bulk action", byId, jobShape),
  startJob: post("/api/jobs", "Start a replay, archive, restore or delete, or its dry run", jobRequestShape, jobShape),
  cancelJob: post("/api/jobs/:id/cancel", "Stop after the chunk under way", byId, jobShape),

  registry: get(
    "/api/registry",
    "The types in force",
    nothing,
    z.object({ release: z.string().optional(), types: z.array(typeSummaryShape), problems: z.array(z.string()) }),
  ),
  type: get("/api/registry/:id", "A type's versions and migrations", byId, typeDetailShape),
  playground: ask(
    "/api/playground",
    "Run a message through the registry. Nothing is stored or published.",
    z.strictObject({
      body: z.string(),
      isBase64: z.boolean().default(false),
      type: z.string().optional().describe("Name or Name@version, for a message with no tag of its own."),
      contentType: z.string().optional(),
      headers: z.record(z.string(), z.string()).default({}),
    }),
    inspectionShape,
  ),

  releases: get("/api/releases", "Pushed releases, newest first", nothing, z.array(releaseInfoShape)),
  release: get("/api/releases/:id", "What a release changes against the active one", byId, releaseDetailShape),
  audit: get("/api/audit", "Who did what to releases and rollouts, newest first", nothing, z.array(auditEntryShape)),
  rollouts: get("/api/rollouts", "Every rollout, newest first", nothing, z.array(rolloutShape)),
  rollout: get(
    "/api/rollout",
    "The active release, and a rollout with its report",
    z.strictObject({ id: z.string().optional().describe("The latest by default.") }),
    rolloutStatusShape,
  ),
  startRollout: post(
    "/api/rollout/start",
    "Start rolling a release out",
    rolloutOptionsShape.extend({ release: z.string().min(1), reason }),
    rolloutStatusShape,
  ),
  steerRollout: post(
    "/api/rollout/:action",
    "resume approves changed output; advance ends the stage; promote makes the candidate active; rollback also undoes a completed rollout",
    z.strictObject({
      action: z.enum(["pause", "resume", "advance", "promote", "rollback"]),
      rollout: z.string().optional().describe("Refuse unless this is still the latest rollout."),
      reason,
    }),
    rolloutStatusShape,
  ),
} satisfies Record<string, Route>;

export type RouteName = keyof typeof ROUTES;
export type InputOf<Name extends RouteName> = z.input<(typeof ROUTES)[Name]["input"]>;
export type OutputOf<Name extends RouteName> = z.output<(typeof ROUTES)[Name]["output"]>;
