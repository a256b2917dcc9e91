import { z } from "zod";
import type { Transport } from "../../../src/io/transports/transport.ts";
import { here } from "../machine.ts";
import { MemoryDestination } from "../memory-destination.ts";
import { MemorySource } from "../memory-source.ts";

const sourceOptions = z.strictObject({ queue: z.string() });
const destinationOptions = z.strictObject({ place: z.string(), route: z.string(), label: z.string() });

const memory: Transport<z.output<typeof sourceOptions>, z.output<typeof destinationOptions>> = {
  name: "memory",
  sourceOptions,
  destinationOptions,
  createSource: ({ queue }) => new MemorySource(here().broker, here().self, queue),
  createDestination: (options) => new MemoryDestination(here().broker, here().self, options),
};

/** Built in, since importing an extension would wait for the disk. */
export const BUILT_IN_TRANSPORTS = { memory: async (): Promise<Transport> => memory };
