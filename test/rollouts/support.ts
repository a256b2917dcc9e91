import { join } from "node:path";
import { onTestFinished } from "vitest";
import { loadConfig } from "../../src/config/config.ts";
import { loadWithFiles } from "../../src/core/loading/load.ts";
import { openRuntime } from "../../src/runtime/runtime.ts";
import { quietLog } from "../store/samples.ts";

export const OBJECT = { type: "object" };
export const releaseOf = ({ headers }) => headers["x-upcaster-release"];

/** The files of a registry, under `folder`. */
export function under(folder, files) {
  return Object.fromEntries(Object.entries(files).map(([file, content]) => [`${folder}/${file}`, content]));
}

/** A project's runtime, which takes no messages by itself. */
export async function benchOf({ dir }, extensions = {}) {
  const bench = await openRuntime(await loadConfig(join(dir, "worker.json")), quietLog, extensions);
  onTestFinished(() => bench.store.close());
  return bench;
}

/** Pushes without the command and its checks. */
export async function push({ dir }, { rollouts }, folder) {
  const { files, registry } = await loadWithFiles(join(dir, folder));
  return (await rollouts.push(join(dir, folder), files, registry, { by: "test" })).id;
}
