import { randomUUID } from "node:crypto";

/** Stands in for exact numbers while the native parser or printer runs. Random, so no message can hold it. */
export const NUMBER_MARKER = `#${randomUUID().replaceAll("-", "").slice(0, 24)}:`;
