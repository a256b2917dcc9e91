import { z } from "zod";

/** The keys of a worker config that steer how messages are taken from the source. */
export const intakeSettingsShape = z.strictObject({
  maxBytesInFlight: z
    .int()
    .positive()
    .default(32 * 1024 * 1024)
    .describe("No further message is started while the bodies being worked on add up to this."),
  crashLimit: z
    .int()
    .min(1)
    .max(10)
    .default(3)
    .describe("How often the process may die with one message alone in flight before it is stored as CRASH_LOOP."),
});
