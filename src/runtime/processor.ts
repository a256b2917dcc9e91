import { announceErasure } from "../failures/erasure.ts";
import type { RetryPolicyFor } from "../failures/lifecycle.ts";
import { FailureRunner } from "../failures/runner.ts";
import { FailureService } from "../failures/service.ts";
import { inspectorOf } from "../planning/masking.ts";
import { Deduplication } from "./dispatch/deduplication.ts";
import { Dispatcher, type DispatcherSetup } from "./dispatch/dispatcher.ts";
import { HandlerRunner } from "./dispatch/handler-runner.ts";
import { Ordering } from "./dispatch/ordering.ts";
import { OwedHandlers } from "./dispatch/owed-handlers.ts";
import { Retention } from "./retention.ts";
import type { Runtime } from "./runtime.ts";

/** What only a consuming worker has. */
export type WorkerParts = Partial<Pick<DispatcherSetup, "livePlanner" | "tracing" | "observers">>;

/** Puts together all that carries plans out, for a worker and for the commands that replay. It starts nothing. */
export class Processor {
  /** Its `dryRun` works at once, the rest after `connect`. */
  readonly dispatcher: Dispatcher;
  readonly failures: FailureService;
  readonly runner: FailureRunner;
  readonly handlers: HandlerRunner;
  readonly owedHandlers: OwedHandlers;
  readonly ordering: Ordering | undefined;
  readonly deduplication: Deduplication | undefined;
  readonly #runtime: Runtime;
  #connecting: Promise<unknown> | undefined;

  constructor(runtime: Runtime, { livePlanner, tracing, observers = [] }: WorkerParts = {}) {
    const { config, log, store, registry, ownership, known, destinations } = runtime;
    const sources = ownership.addresses;
    const handled = Object.keys(runtime.handlers).filter((name) => runtime.handlers[name] !== undefined);
    const handlers = new HandlerRunner(config.handlerConcurrency, config.handlerTimeoutMs);
    const owedHandlers = new OwedHandlers(handled, registry, log);
    const ordering = config.ordering && new Ordering({ failures: store.failures, sources, registry, log });
    const deduplication = config.deduplicate && new Deduplication(store.state, known, config.deduplicate.windowMs);
    owedHandlers.learn(handlersIn(known));
    this.#runtime = runtime;
    this.handlers = handlers;
    this.owedHandlers = owedHandlers;
    this.ordering = ordering;
    this.deduplication = deduplication;
    this.dispatcher = new Dispatcher({
      registry,
      livePlanner: livePlanner ?? { plan: (message) => registry.active.plan(message) },
      ordering,
      deduplication,
      tracing,
      owedHandlers,
      handlers,
      observers,
      firstSource: sources[0] as string,
      keepsExpiry: config.unknownTypes === "forward" || config.destinations.some(({ output }) => output === "original"),
    });
    const own = { store, sources, reprocessor: this.dispatcher };
    this.failures = new FailureService({ ...own, inspector: () => inspectorOf(registry) });
    this.runner = new FailureRunner({
      ...own,
      log,
      retryPolicyFor: this.retryPolicyFor,
      settings: config.failures,
      crashLimit: config.crashLimit,
      canPublish: () => destinations.every(({ endpoint }) => endpoint.available),
      searcher: this.failures.searcher,
      prepare: async ({ action, dryRun, release }) => {
        await Promise.all([registry.refresh(), this.#learnHandlers()]);
        if (action === "replay" && !dryRun) await this.connect();
        const marks = release === undefined ? registry : await registry.asIfActive(release);
        return {
          dryRun: (message, progress) => this.dispatcher.dryRun(message, progress, marks),
          reading: () => ({ pipeline: marks.active.pipeline, inspector: inspectorOf(marks) }),
        };
      },
      eraseCopies: async () => {
        await announceErasure(store.state);
        await runtime.rollouts.store.dropExamples();
      },
      retention: Retention.of(runtime),
    });
  }

  readonly retryPolicyFor: RetryPolicyFor = (type) => {
    const { config, registry } = this.#runtime;
    return {
      ...config.retry,
      ...(type === undefined ? undefined : registry.active.registry.find(type)?.type.settings.retry),
    };
  };

  /** Records that this process is the source's worker, and which types it handles. */
  async announce(): Promise<void> {
    const { ownership, log } = this.#runtime;
    const handled = this.owedHandlers.becomeWorker();
    await ownership.gather(log);
    await ownership.announce(handled);
  }

  /** Opens the destinations, waiting out any that are unreachable. */
  async connect(): Promise<void> {
    this.#connecting ??= Promise.all(this.#runtime.destinations.map(({ endpoint }) => endpoint.open()));
    await this.#connecting;
  }

  /** Closes the destinations and gives up on handlers, which cuts short everything in flight. */
  async disconnect(): Promise<void> {
    this.handlers.close();
    this.ordering?.close();
    await Promise.all(this.#runtime.destinations.map(({ endpoint }) => endpoint.close()));
  }

  /** Closes the runtime's sources and store as well. */
  async close(): Promise<void> {
    const { ownership, store } = this.#runtime;
    await Promise.all([this.disconnect(), ...ownership.sources.map((source) => source.close())]);
    await store.close();
  }

  async #learnHandlers(): Promise<void> {
    if (!this.owedHandlers.isWorker) this.owedHandlers.learn(handlersIn(await this.#runtime.ownership.known()));
  }
}

function handlersIn(known: Runtime["known"]): string[] {
  return [...known.values()].flatMap(({ handlers }) => handlers);
}
