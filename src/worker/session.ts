import { setTimeout as delay } from "node:timers/promises";
import { createFailureRecorder, type FailureRecorder } from "../failures/recorder.ts";
import { type FailureRunner, startFailureRunner } from "../failures/runner.ts";
import { describeProblem, SetupError } from "../problems.ts";
import { Intake } from "./intake.ts";
import type { Workbench } from "./workbench.ts";

const IDLE_CHECK_MS = 25;

/** One run of a worker, from connecting to closing. */
export class Session {
  readonly workbench: Workbench;
  readonly intake: Intake;
  readonly #recorder: FailureRecorder;
  #runner: FailureRunner | undefined;
  #isClosing = false;

  constructor(workbench: Workbench) {
    const { config, store, log, retryPolicyFor } = workbench;
    const source = config.source.transport.createSource(config.source.options, { baseDir: config.baseDir, log });
    this.workbench = workbench;
    this.#recorder = createFailureRecorder({ store, log, retryPolicyFor });
    this.intake = new Intake(source, workbench, this.#recorder);
  }

  /** Resolves once consuming. The caller closes the session when this rejects. */
  async start(): Promise<void> {
    const { config, store, log, dispatcher, outlets, retryPolicyFor, canPublish } = this.workbench;
    const { registry } = dispatcher.planning;
    for (const warning of registry.warnings) log.warn({}, describeProblem(warning));
    if (config.ops) log.warn({}, "ops is ignored: this release serves no dashboard or HTTP API");
    await this.#refuseUnsafeSetup();
    await this.workbench.connect();
    if (this.#isClosing) return;
    this.#runner = startFailureRunner({
      store,
      reprocessor: dispatcher,
      log,
      retryPolicyFor,
      settings: config.failures,
      canPublish,
    });
    await this.intake.start();
    const destinations = outlets.map(({ destination }) => destination.address);
    log.info(
      { source: this.intake.source.address, destinations, store: store.address, types: registry.types.length },
      "consuming",
    );
  }

  /** Resolves once the source is empty and nothing is in flight or due, or the session closes. */
  async drained(): Promise<void> {
    while (!this.#isClosing && !(await this.#isIdle().catch(() => false))) await delay(IDLE_CHECK_MS);
  }

  /** Lets messages in flight finish, within `shutdownTimeoutMs`. What is left stays with the source. */
  async close(): Promise<void> {
    const { config, log } = this.workbench;
    this.#isClosing = true;
    const deadline = Date.now() + config.shutdownTimeoutMs;
    let hasWoundDown = false;
    const windingDown = Promise.allSettled([this.intake.halt(), this.#runner?.stop()]).then(() => {
      hasWoundDown = true;
    });
    while ((!hasWoundDown || this.intake.inFlight > 0) && Date.now() < deadline) await delay(IDLE_CHECK_MS);
    if (this.intake.inFlight > 0)
      log.warn({ messages: this.intake.inFlight }, "stopping with messages in flight; they will be delivered again");
    await Promise.all([this.intake.source.close(), this.#recorder.close(), this.workbench.disconnect()]);
    await Promise.race([windingDown, delay(1000, undefined, { ref: false })]);
    await this.workbench.close();
  }

  async #isIdle(): Promise<boolean> {
    const isQuiet = async (): Promise<boolean> => this.intake.inFlight === 0 && (await this.intake.source.isDrained());
    return (await isQuiet()) && (await this.#runner?.isIdle()) === true && (await isQuiet());
  }

  async #refuseUnsafeSetup(): Promise<void> {
    const { config, store, outlets, handlers } = this.workbench;
    const { file } = config;
    const problems = (await store.durabilityProblems()).map((message) => ({ file, at: "store", message }));
    for (const [
      index,
      {
        destination,
        config: { transport },
      },
    ] of outlets.entries()) {
      if (transport === config.source.transport && destination.address === this.intake.source.address) {
        problems.push({
          file,
          at: `destinations[${index}]`,
          message: "is the source itself, so messages would go round for ever",
        });
      }
    }
    if (outlets.length === 0 && Object.keys(handlers).length === 0) {
      problems.push({ file, at: "destinations", message: "needs at least one destination, unless there are handlers" });
    }
    if (problems.length > 0) throw new SetupError(problems);
  }
}
