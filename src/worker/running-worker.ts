import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as delay } from "node:timers/promises";
import { describeProblem, SetupError } from "../base/problems.ts";
import { type Ticker, within } from "../base/timers.ts";
import { createFailureRecorder, type FailureRecorder } from "../failures/recorder.ts";
import { countIn, REASSIGN_HINT } from "../failures/sources.ts";
import { Meter } from "../fleet/meter.ts";
import { Reporter } from "../fleet/reporter.ts";
import type { Heartbeat } from "../fleet/shapes.ts";
import type { Source } from "../io/transports/transport.ts";
import type { OpsServer } from "../ops/server.ts";
import { type Obstacle, opsSetupOf, type WorkerStatus } from "../ops/setup.ts";
import { formulaWarnings } from "../planning/formulas.ts";
import { wiringProblems } from "../planning/wiring.ts";
import { createTracing } from "../runtime/dispatch/tracing.ts";
import { LiveRollout } from "../runtime/live-rollout.ts";
import { Lookout } from "../runtime/lookout.ts";
import { Processor } from "../runtime/processor.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { waitingForStore } from "../runtime/store-wait.ts";
import type { Listeners } from "./events.ts";
import { FleetPaused, PauseWatch } from "./pause-watch.ts";
import { QueueGauge } from "./queue-gauge.ts";
import { spreadQueues } from "./queue-spread.ts";
import { describeObstacle, troubleOf } from "./readiness.ts";
import { RegistryWatcher } from "./registry-watcher.ts";
import { ResultReporter } from "./results.ts";
import { SourceConsumer } from "./source-consumer.ts";

const IDLE_CHECK_MS = 25;
/** How long a stop waits for the store, once nothing is in flight. */
const FINAL_WRITES_MS = 1000;

/** One run of a worker, from connecting to closing. */
export class RunningWorker implements WorkerStatus {
  readonly meter: Meter;
  readonly sources: readonly Source[];
  ops: OpsServer | undefined;
  readonly #id = `${hostname()}-${process.pid}-${randomBytes(2).toString("hex")}`;
  readonly #startedAt = Date.now();
  readonly #runtime: Runtime;
  readonly #processor: Processor;
  readonly #consumer: SourceConsumer;
  readonly #recorder: FailureRecorder;
  readonly #reporter: Reporter;
  readonly #watcher: RegistryWatcher;
  readonly #pauseWatch: PauseWatch;
  readonly #queues: QueueGauge;
  #lookout: Lookout | undefined;
  #spread: Ticker | undefined;
  #isConsuming = false;
  #isClosing = false;

  constructor(runtime: Runtime, listeners: Listeners) {
    const { config, store, log, registry, rollouts, destinations } = runtime;
    const { sources, addresses } = runtime.ownership;
    const meter = new Meter(log);
    const rollout = new LiveRollout(registry, rollouts.store, this.#id);
    const results = new ResultReporter(registry, meter, listeners, log);
    const tracing = createTracing(config.sources, addresses, registry);
    const processor = new Processor(runtime, { livePlanner: rollout, tracing, observers: [rollout, results] });
    const recorder = createFailureRecorder({ store, log, retryPolicyFor: processor.retryPolicyFor });
    const onFailure = results.stored.bind(results);
    const onChange = (): Promise<void> => {
      processor.runner.registryChanged();
      return this.#reporter.beat();
    };
    this.meter = meter;
    this.sources = sources;
    this.#runtime = runtime;
    this.#processor = processor;
    this.#recorder = recorder;
    this.#consumer = new SourceConsumer({ sources, destinations, processor, recorder, store, config, log, onFailure });
    this.#queues = new QueueGauge(
      sources,
      destinations.map(({ endpoint }) => endpoint),
    );
    this.#reporter = new Reporter({
      id: this.#id,
      state: store.state,
      meter,
      log,
      describeSelf: () => this.describeSelf(),
    });
    this.#watcher = new RegistryWatcher({ registry, rollout, gates: rollouts, log, onChange });
    this.#pauseWatch = new PauseWatch({
      state: store.state,
      log,
      suspend: (isSuspended) => {
        processor.runner.holdRetries(isSuspended);
        return config.wrapped ? Promise.resolve() : this.#consumer.suspend(isSuspended);
      },
      isBusy: () => this.inFlight > 0 || processor.runner.isRetrying,
      onChange: () => this.#reporter.beat(),
    });
  }

  get isPaused(): boolean {
    return this.#pauseWatch.pause !== undefined && !this.#runtime.config.wrapped;
  }

  get inFlight(): number {
    return this.#consumer.inFlight;
  }

  get duplicates(): number {
    const atDestinations = this.#runtime.destinations.reduce((sum, { publishes }) => sum + publishes.dropped, 0);
    return (this.#processor.deduplication?.dropped ?? 0) + atDestinations;
  }

  /** Resolves once consuming. The caller closes the worker when this rejects. */
  async start({ servesByDefault }: { servesByDefault: boolean }): Promise<void> {
    const { config, store, log, destinations, handlers } = this.#runtime;
    const { registry } = this.#runtime.registry.active;
    for (const warning of [...registry.warnings, ...formulaWarnings(destinations, registry, config.file)])
      log.warn({}, describeProblem(warning));
    const problems = [
      ...(await store.durabilityProblems()).map((message) => ({ file: config.file, at: "store", message })),
      ...wiringProblems(config, this.#runtime.ownership.addresses, destinations, Object.keys(handlers).length > 0),
    ];
    if (problems.length > 0) throw new SetupError(problems);
    if (config.ops ?? servesByDefault) {
      const { serveOps } = await import("../ops/server.ts");
      this.ops = await serveOps(opsSetupOf(this.#runtime, this.#processor), this);
      if (this.#isClosing) return this.ops.close();
    }
    const withStore = <T>(step: () => Promise<T>): Promise<T> =>
      waitingForStore(store, log, () => this.#isClosing, step);
    await withStore(() => this.#processor.announce());
    for (const other of await withStore(() => this.#runtime.ownership.others())) {
      const fields = { source: other.address, failures: countIn(other), remedy: REASSIGN_HINT };
      log.warn(fields, "the store holds failures of another source, which this worker leaves alone");
    }
    if (this.#isClosing) return;
    // Before the wait for destinations, during which the dashboard must mask by the latest marks.
    await withStore(() => this.#watcher.start());
    if (this.#isClosing) return;
    this.#lookout = new Lookout(this.#runtime);
    await this.#processor.connect();
    if (this.#isClosing) return;
    // In this order, a pause either is read here or finds this worker's heartbeat and waits for it.
    await this.#reporter.start();
    if (config.ordering) await withStore(() => this.#runtime.ownership.refuseOtherSpellings());
    await withStore(() => this.#pauseWatch.start());
    if (this.#isClosing) return;
    this.#processor.runner.startRetries();
    this.#processor.runner.startJobs();
    this.#processor.runner.startIndexing();
    await this.#consumer.start();
    if (this.#isClosing) return;
    this.#isConsuming = true;
    if (config.ordering) this.#spread = spreadQueues(this.#id, this.sources, store.state, log);
    await this.#reporter.beat();
    const addresses = destinations.map(({ endpoint }) => endpoint.address);
    log.info(
      {
        source: this.#runtime.ownership.addresses.join(", "),
        destinations: addresses,
        store: store.address,
        types: registry.types.length,
      },
      this.isPaused ? "ready to consume once the fleet is resumed" : "consuming",
    );
  }

  /** Why the worker is not taking messages, if it is not. */
  obstacle(): Obstacle | undefined {
    if (this.#isClosing) return { reason: "stopping" };
    if (this.#isConsuming) return this.#consumer.obstacle();
    const { destinations } = this.#runtime;
    const troubled = [...this.sources, ...destinations.map(({ endpoint }) => endpoint)].filter(
      ({ trouble }) => trouble,
    );
    return { reason: "connecting", cause: troubled.map(troubleOf).join("; ") || undefined };
  }

  describeSelf(): Heartbeat {
    const { active, trying, problems } = this.#runtime.registry;
    const obstacle = this.obstacle();
    return {
      id: this.#id,
      host: hostname(),
      pid: process.pid,
      startedAt: this.#startedAt,
      seenAt: Date.now(),
      state: obstacle || this.isPaused ? "paused" : "consuming",
      obstacle: obstacle && describeObstacle(obstacle),
      inFlight: this.inFlight,
      delivered: this.meter.delivered,
      failed: this.meter.failed,
      discarded: this.meter.discarded,
      memoryBytes: process.memoryUsage.rss(),
      queues: this.#queues.read(),
      release: active.release,
      candidate: trying?.candidate.release,
      problems,
      heeds: this.#runtime.config.wrapped ? undefined : this.#pauseWatch.heeds,
    };
  }

  /** Resolves once the source is empty and nothing is in flight or due, or the worker closes. Rejects at a pause. */
  async drained(): Promise<void> {
    for (; !this.#isClosing; await delay(IDLE_CHECK_MS)) {
      const { pause, heeds } = this.#pauseWatch;
      if (pause && heeds?.isStill) throw new FleetPaused(pause);
      if (!pause && (await this.#isIdle().catch(() => false))) return this.#lookout?.finish();
    }
  }

  /**
   * Lets messages in flight finish, within `shutdownTimeoutMs`. What is left stays with the source or, if it got part
   * of the way, is stored as a retry.
   */
  async close(): Promise<void> {
    const { config, log } = this.#runtime;
    this.#isClosing = true;
    void this.#pauseWatch.stop();
    void this.#spread?.stop();
    let hasWoundDown = false;
    const windingDown = Promise.allSettled([this.#consumer.halt(), this.#processor.runner.stop()]).then(() => {
      hasWoundDown = true;
    });
    const isBusy = (): boolean => !hasWoundDown || this.inFlight > 0;
    const windDown = async (ms: number): Promise<void> => {
      for (const end = performance.now() + ms; isBusy() && performance.now() < end; ) await delay(IDLE_CHECK_MS);
    };
    await windDown(config.shutdownTimeoutMs);
    if (this.inFlight > 0)
      log.warn({ messages: this.inFlight }, "stopping with messages in flight; the next worker will finish them");
    const disconnecting = Promise.all([this.#processor.disconnect(), this.ops?.close()]);
    // What was cut short is stored while the source can still be told, for as long as the store keeps taking it.
    for (let stored = -1; isBusy() && stored < this.#recorder.count; await windDown(FINAL_WRITES_MS))
      stored = this.#recorder.count;
    await Promise.all([disconnecting, ...this.sources.map((source) => source.close()), this.#recorder.close()]);
    const finalWrites = Promise.all([windingDown, this.#watcher.stop(), this.#reporter.stop(), this.#lookout?.stop()]);
    await within<unknown>(FINAL_WRITES_MS, finalWrites, () => {}, { keepsAlive: false });
    await this.#processor.close();
  }

  async #isIdle(): Promise<boolean> {
    const isQuiet = async (): Promise<boolean> =>
      this.inFlight === 0 && !(await Promise.all(this.sources.map((source) => source.isDrained()))).includes(false);
    return (await isQuiet()) && (await this.#processor.runner.isIdle()) && (await isQuiet());
  }
}
