import { z } from "zod";
import { timeShape } from "../io/stores/failure.ts";

const queueShape = z.object({
  role: z.enum(["source", "destination"]),
  address: z.string(),
  available: z.boolean(),
  depth: z.number().optional().describe("Messages waiting there, when the transport can tell."),
});

/** What a running worker last said of itself. */
export const heartbeatShape = z.object({
  id: z.string(),
  host: z.string(),
  pid: z.number(),
  startedAt: timeShape,
  seenAt: timeShape,
  state: z.enum(["consuming", "paused"]),
  obstacle: z.string().optional().describe("While paused: why."),
  inFlight: z.number(),
  delivered: z.number(),
  failed: z.number(),
  discarded: z.number().optional().describe("Dropped by a discard step, unrouted: drop or csv.totalRows."),
  memoryBytes: z.number(),
  queues: z.array(queueShape),
  release: z.string().optional().describe("The release it runs; absent when it runs its folder."),
  candidate: z.string().optional().describe("The release that it is ready to try."),
  problems: z.array(z.string()).describe("Why it cannot load a release, or the edited folder."),
  heeds: z
    .object({
      pause: z.string().optional().describe("The id of the fleet's pause that it follows."),
      isStill: z.boolean().describe("Whether it has finished all that it had taken before that pause."),
    })
    .optional()
    .describe("Absent when it cannot be paused: a wrapped consumer, or an older Upcaster."),
});

const pauseShape = z.object({ id: z.string(), at: timeShape, by: z.string(), reason: z.string().optional() });

const standingShape = z
  .enum(["running", "unaware", "finishing", "stopped", "unable", "silent"])
  .describe("unaware has yet to hear of the pause or its end. unable cannot be paused. silent is dead or cut off.");

export const pauseStatusShape = z.object({
  pause: pauseShape.optional().describe("Absent unless the fleet is paused."),
  workers: z.array(
    heartbeatShape
      .pick({ id: true, host: true, pid: true, seenAt: true, inFlight: true, obstacle: true })
      .extend({ standing: standingShape }),
  ),
});

/** The fleet's work in one span of time. */
export const pointShape = z.object({
  at: timeShape.describe("The start of the span."),
  delivered: z.number(),
  failed: z.number(),
  p50Ms: z.number().optional().describe("From receipt to the last confirm. Absent when nothing was delivered."),
  p99Ms: z.number().optional(),
});

export const trafficShape = z.object({
  type: z.string(),
  version: z.string(),
  producer: z.string().describe("The message's app id or user id; empty when it has neither."),
  count: z.number(),
  lastSeenAt: timeShape,
});

export type Heartbeat = z.output<typeof heartbeatShape>;
export type Pause = z.output<typeof pauseShape>;
export type PauseStatus = z.output<typeof pauseStatusShape>;
export type Standing = z.output<typeof standingShape>;
export type Point = z.output<typeof pointShape>;
export type Traffic = z.output<typeof trafficShape>;
