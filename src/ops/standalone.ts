import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { SetupError } from "../base/problems.ts";
import { Ticker } from "../base/timers.ts";
import { loadConfig, type WorkerConfig } from "../config/config.ts";
import { createLog } from "../io/logger.ts";
import { Lookout } from "../runtime/lookout.ts";
import { Processor } from "../runtime/processor.ts";
import { openRuntime } from "../runtime/runtime.ts";
import { type OpsServer, serveOps } from "./server.ts";
import { type OpsSetup, opsSetupOf } from "./setup.ts";

const REFRESH_MS = 1000;

interface OpenFleet {
  setup: OpsSetup;
  start(): void;
  close(): Promise<void>;
}

/**
 * A dashboard that is no worker. It publishes only for a replay that finds no worker alive.
 * The first config says where it listens, and each fleet has its own registry and destinations.
 */
export async function serveAlone(configFiles: readonly string[], port: number | undefined): Promise<OpsServer> {
  const [first, ...others] = (await loadConfigs(configFiles)) as [WorkerConfig, ...WorkerConfig[]];
  const ops = { ...first.ops, ...(port === undefined ? {} : { port }) };
  const log = await createLog(first.logLevel);
  const fleets: OpenFleet[] = [];
  const closeFleets = (): Promise<unknown> => Promise.all(fleets.map((fleet) => fleet.close()));
  try {
    for (const config of [{ ...first, ops }, ...others])
      fleets.push(await openFleet(config, log, [first, config].some(isReadOnly)));
    const [own, ...rest] = fleets.map(({ setup }) => setup);
    const server = await serveOps(own as OpsSetup, undefined, rest);
    for (const fleet of fleets) fleet.start();
    return { url: server.url, close: () => server.close().finally(closeFleets) };
  } catch (error) {
    await closeFleets();
    throw error;
  }
}

function isReadOnly({ ops }: WorkerConfig): boolean {
  return ops !== false && ops?.readOnly === true;
}

async function loadConfigs(files: readonly string[]): Promise<WorkerConfig[]> {
  const configs: WorkerConfig[] = [];
  for (const file of files) {
    const config = await loadConfig(file);
    const twin = configs.find(({ name }) => name === config.name);
    if (twin) {
      const message = `"${config.name}" is also the name in ${twin.file}; give one config for each fleet`;
      throw new SetupError([{ file: config.file, at: "name", message }]);
    }
    configs.push(config);
  }
  return configs;
}

async function openFleet(config: WorkerConfig, log: Log, onlyReads: boolean): Promise<OpenFleet> {
  const runtime = await openRuntime(config, log);
  const { registry, ownership } = runtime;
  const processor = new Processor(runtime);
  if (!onlyReads) await ownership.gather(log);
  const complain = (error: unknown): void => log.debug({ reason: messageOf(error) }, "cannot refresh the registry");
  const refreshing = new Ticker(() => registry.refresh({ whenSettled: true }), complain, REFRESH_MS);
  let lookout: Lookout | undefined;
  return {
    setup: opsSetupOf(runtime, processor),
    start() {
      lookout = new Lookout(runtime);
      if (!onlyReads) processor.runner.startJobs(async () => !(await ownership.hasLiveWorker()));
    },
    async close() {
      await Promise.all([refreshing.stop(), lookout?.stop(), processor.runner.stop(), processor.disconnect()]);
      await processor.close();
    },
  };
}
