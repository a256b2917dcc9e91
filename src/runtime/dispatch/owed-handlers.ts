import type { Fault } from "../../base/fault.ts";
import type { Log } from "../../base/log.ts";
import type { RegisteredType, Registry } from "../../core/registry/registry.ts";
import type { Progress } from "../../failures/reprocessor.ts";
import type { Plan } from "../../planning/plan.ts";
import type { Planner } from "../../planning/planner.ts";
import { declaredType } from "../../planning/routing.ts";
import { faultSubject } from "./publish.ts";
import type { Stage } from "./stage.ts";

/** Knows which types the source's workers handle, so that a process without their handlers does not pass for one of them. */
export class OwedHandlers {
  #isWorker = false;
  readonly #own: readonly string[];
  #names: readonly string[];
  #typesByRegistry = new WeakMap<Registry, Set<string | undefined>>();
  readonly #live: { readonly active: Planner };
  readonly #log: Log;
  readonly #warned = new Set<string>();

  constructor(own: readonly string[], live: { readonly active: Planner }, log: Log) {
    this.#live = live;
    this.#log = log;
    this.#own = own;
    this.#names = own;
  }

  /** Whether the workers have a handler that this process lacks. */
  get lacksSome(): boolean {
    return this.#names.length > this.#own.length;
  }

  get isWorker(): boolean {
    return this.#isWorker;
  }

  /** From now on its own handlers are the source's. Gives their types. */
  becomeWorker(): string[] {
    this.#isWorker = true;
    this.learn([]);
    return [...this.#own];
  }

  /** For a process that is no worker: the types that the workers say they handle. */
  learn(names: readonly string[]): void {
    this.#names = [...new Set([...this.#own, ...names])];
    this.#typesByRegistry = new WeakMap();
  }

  /** The type's name, if it has a handler. */
  owedTo(name: string | undefined): string | undefined {
    const { registry } = this.#live.active;
    const type = name === undefined || this.#names.length === 0 ? undefined : registry.find(name)?.type;
    return type && this.#isHandled(type, registry) ? type.name : undefined;
  }

  /** The fault of a stored message that is owed a handler which its plan does not call. */
  faultOf(plan: Plan, { handled, owedHandler, mayLackHandler }: Progress): Fault | undefined {
    if (handled || mayLackHandler || plan.call || plan.endsEarly) return undefined;
    const { registry } = this.#live.active;
    const { type } = plan.source;
    const wasOwed = owedHandler !== undefined && (registry.find(owedHandler)?.type.name ?? owedHandler) === type.name;
    if (!wasOwed && !this.#isHandled(type, registry)) return undefined;
    return {
      code: "HANDLER_FAILED",
      message: this.#isWorker
        ? `This worker lacks the handler of ${type.name}, which the message is owed`
        : `This process lacks the handler of ${type.name}, so the message is left to a worker that has it`,
      ...faultSubject(plan),
      remedy: "Use a worker that has it or, if it is gone for good, upcaster failures replay --all --skip-handler.",
    };
  }

  /** Ends the task of such a message. A command leaves it to a worker, with no attempt spent. */
  readonly stopUnhandled: Stage = (task, next) => {
    const { item, origin, progress } = task;
    const fault = origin.from === "store" ? this.faultOf(item as Plan, progress) : undefined;
    if (!fault) return next(task);
    if (this.#isWorker && !this.#warned.has(fault.message)) {
      this.#warned.add(fault.message);
      this.#log.warn({ remedy: fault.remedy }, fault.message);
    }
    return Promise.resolve({ message: item.message, fault, progress, isLeftToWorker: !this.#isWorker });
  };

  #isHandled(type: RegisteredType, registry: Registry): boolean {
    const types =
      this.#typesByRegistry.get(registry) ?? new Set(this.#names.map((name) => registry.find(name)?.type.name));
    this.#typesByRegistry.set(registry, types);
    return types.has(type.name) || types.has(declaredType(type).name);
  }
}
