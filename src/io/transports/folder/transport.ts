import { resolve } from "node:path";
import { z } from "zod";
import type { Transport } from "../transport.ts";
import { FolderDestination } from "./destination.ts";
import { diagnoseFolder } from "./diagnose.ts";
import { FolderSource } from "./source.ts";

const destinationOptions = z.strictObject({
  path: z.string().min(1).describe("The folder, relative to the config file."),
});
const sourceOptions = destinationOptions.extend({
  settleMs: z.int().nonnegative().default(500).describe("How long a file must be unchanged before it is read."),
});

export const folderTransport: Transport<z.output<typeof sourceOptions>, z.output<typeof destinationOptions>> = {
  name: "folder",
  needsOneConsumer: true,
  sourceOptions,
  destinationOptions,
  createSource: ({ path, settleMs }, context) => new FolderSource(path, settleMs, context),
  createDestination: ({ path }, { baseDir, log }) => new FolderDestination(resolve(baseDir, path), log),
  inspect: ({ path }, { baseDir }) => diagnoseFolder(resolve(baseDir, path)),
  holdsTombstones: true,
  inletOptions: ({ path }) => ({ path }),
};
