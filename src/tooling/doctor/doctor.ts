import { messageOf } from "../../base/fault.ts";
import { SILENT_LOG } from "../../base/log.ts";
import { describeProblem, SetupError } from "../../base/problems.ts";
import { within } from "../../base/timers.ts";
import { type EndpointConfig, loadConfig, type WorkerConfig } from "../../config/config.ts";
import type { Finding } from "../../io/finding.ts";
import { createDestinations } from "../../planning/destinations.ts";
import { wiringProblems } from "../../planning/wiring.ts";
import { diagnoseRegistry } from "./registry.ts";
import { diagnoseStore } from "./store.ts";

/** For a server that lets a connection in and then falls silent. */
const CHECK_PATIENCE_MS = 15_000;

export interface Check extends Finding {
  /** `config`, `registry`, `store`, `source`, `sources[N]` or `destinations[N]`. */
  subject: string;
}

/** Checks all that a worker needs, and changes none of it. Never rejects. */
export async function diagnose(file: string): Promise<Check[]> {
  let config: WorkerConfig;
  try {
    config = await loadConfig(file);
  } catch (error) {
    return problemsIn("config", error);
  }
  const inspect = async ({ transport, options }: EndpointConfig, isOrdered = false): Promise<Finding[]> =>
    transport.inspect?.(options, { baseDir: config.baseDir, log: SILENT_LOG, isOrdered }) ?? [
      { level: "warning", message: `the ${transport.name} transport cannot be checked` },
    ];
  // Loading a registry blocks the process, so it is over before any server is given a deadline.
  const local = [
    ...(await check("config", async () => diagnoseWiring(config))),
    ...(await check("registry", () => diagnoseRegistry(config, SILENT_LOG))),
  ];
  const remote = await Promise.all([
    check("store", () => diagnoseStore(config)),
    ...config.sources.map((source) => check(source.at, () => inspect(source, config.ordering !== undefined))),
    ...config.destinations.map((destination, index) => check(`destinations[${index}]`, () => inspect(destination))),
  ]);
  return [...local, ...remote.flat()];
}

function diagnoseWiring(config: WorkerConfig): Finding[] {
  const { file, baseDir, sources, handlers } = config;
  const addresses = sources.map(
    ({ transport, options }) => transport.createSource(options, { baseDir, log: SILENT_LOG }).address,
  );
  const problems = wiringProblems(config, addresses, createDestinations(config, SILENT_LOG), handlers !== undefined);
  if (problems.length === 0) return [{ level: "ok", message: `${file} is valid` }];
  return problems.map(({ at, message }) => ({ level: "problem", message: `${at} ${message}` }));
}

async function check(subject: string, inspect: () => Promise<Finding[]>): Promise<Check[]> {
  try {
    const findings = await within(CHECK_PATIENCE_MS, inspect(), () => {
      throw new Error(`no answer within ${CHECK_PATIENCE_MS / 1000} s`);
    });
    return findings.map((finding) => ({ subject, ...finding }));
  } catch (error) {
    return problemsIn(subject, error);
  }
}

function problemsIn(subject: string, error: unknown): Check[] {
  const messages = error instanceof SetupError ? error.problems.map(describeProblem) : [messageOf(error)];
  return messages.map((message) => ({ subject, level: "problem", message }));
}
