import { z } from "zod";

/** The keys of a worker config that steer how messages are taken from the source. */
export const intakeSettingsShape = z.strictObject({});
