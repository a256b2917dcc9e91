import { messageOf } from "../base/fault.ts";
import { Ticker } from "../base/timers.ts";
import { loadConfig } from "../config/config.ts";
import { createLog } from "../io/logger.ts";
import { Processor } from "../runtime/processor.ts";
import { openRuntime } from "../runtime/runtime.ts";
import { type OpsServer, serveOps } from "./server.ts";
import { opsSetupOf } from "./setup.ts";

const REFRESH_MS = 1000;

/** A dashboard that is no worker. It publishes only for a replay that finds no worker alive. */
export async function serveAlone(configFile: string, port: number | undefined): Promise<OpsServer> {
  const config = await loadConfig(configFile);
  const ops = { ...config.ops, ...(port === undefined ? {} : { port }) };
  const log = await createLog(config.logLevel);
  const runtime = await openRuntime({ ...config, ops }, log);
  const { registry, ownership } = runtime;
  const processor = new Processor(runtime);
  if (!ops.readOnly) await ownership.gather(log);
  const server = await serveOps(opsSetupOf(runtime, processor));
  const complain = (error: unknown): void => log.debug({ reason: messageOf(error) }, "cannot refresh the registry");
  const refreshing = new Ticker(() => registry.refresh({ whenSettled: true }), complain, REFRESH_MS);
  if (!ops.readOnly) processor.runner.startJobs(async () => !(await ownership.hasLiveWorker()));
  return {
    url: server.url,
    async close() {
      await Promise.all([server.close(), refreshing.stop(), processor.runner.stop(), processor.disconnect()]);
      await processor.close();
    },
  };
}
