import type { CoreExtensions } from "../core/loading/extensions.ts";
import type { PipelineOptionsInput } from "../core/pipeline/options.ts";

export interface WorkerSettings {
  schemas?: string;
  extensions?: CoreExtensions;
  settings: PipelineOptionsInput;
}

/** How the worker of `--config` reads messages, for a command that runs no worker. With no file, the defaults. */
export async function readWorker(file: string | undefined): Promise<WorkerSettings> {
  if (file === undefined) return { settings: {} };
  const { loadConfig, pipelineOptionsOf } = await import("../config/config.ts");
  const config = await loadConfig(file);
  return { schemas: config.schemas, extensions: config.extensions, settings: pipelineOptionsOf(config) };
}
