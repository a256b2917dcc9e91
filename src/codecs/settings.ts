import { z } from "zod";

/** The keys of type.json that say how a type is laid out in formats other than JSON. */
export const typeLayoutShape = z.strictObject({});

/** The keys of a worker config that steer decoding. */
export const decodeOptionsShape = z.strictObject({});

export type DecodeOptions = z.output<typeof decodeOptionsShape>;
