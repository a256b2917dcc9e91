import { join } from "node:path";
import { Broker } from "../machine/broker.ts";
import type { Machine } from "../machine/machine.ts";
import { type Process, Scheduler } from "../machine/scheduler.ts";
import { StoreGate } from "../machine/store-gate.ts";
import { firstEdition } from "../model/registry.ts";
import type { Setup } from "../model/setup.ts";
import type { Actor } from "../oracle/facts.ts";
import { Ledger } from "../oracle/ledger.ts";
import { Oracle } from "../oracle/oracle.ts";
import { Fleet, type Side } from "./fleet.ts";
import { Operator } from "./operator.ts";
import { Producer } from "./producer.ts";
import { Recipients } from "./recipients.ts";
import { Releases } from "./releases.ts";
import { StoreWatch } from "./store-watch.ts";

/** Far more than any history needs. */
const MOST_TASKS = 300_000;

export type Runner = Process & Actor;

/** Where a history may keep things. Both are empty at its start. */
export interface Grounds {
  dir: string;
  redisUrl: string;
}

/** One history's product, surroundings and oracle. Steps act on it. */
export class World {
  readonly setup: Setup;
  readonly grounds: Grounds;
  readonly machine: Machine;
  readonly ledger: Ledger;
  readonly oracle: Oracle;
  readonly producer = new Producer(this);
  readonly recipients = new Recipients(this);
  readonly storeWatch = new StoreWatch(this);
  readonly operator = new Operator(this);
  readonly releases: Releases;
  readonly fleet: Fleet;
  /** What happened, for people. */
  readonly story: string[] = [];
  readonly #runners: Runner[] = [];

  constructor(setup: Setup, grounds: Grounds) {
    const scheduler = new Scheduler(setup.chance);
    this.setup = setup;
    this.grounds = grounds;
    this.ledger = new Ledger(setup, firstEdition(setup.hasMarks, setup.diverts), () => scheduler.now);
    this.oracle = new Oracle(this.ledger);
    this.machine = {
      scheduler,
      broker: new Broker(scheduler, this.recipients),
      gate: new StoreGate(scheduler, (call, result) => this.storeWatch.afterCall(call, result)),
      served: new Map(),
      host: { handlers: this.recipients.handlers },
    };
    this.releases = new Releases(this);
    this.fleet = new Fleet(this);
  }

  path(name: string): string {
    return join(this.grounds.dir, name);
  }

  tell(event: string): void {
    if (!this.oracle.broken) this.story.push(`${String(this.ledger.now).padStart(10)} ms  ${event}`);
  }

  /** Lets up to `ms` pass, and tells whether `isDone` came true first. Throws as soon as a promise is broken. */
  async wait(ms: number, isDone: () => boolean = () => false): Promise<boolean> {
    const { oracle, machine } = this;
    const spins = (): boolean => machine.scheduler.tasksRun > MOST_TASKS;
    const hasComeTrue = await machine.scheduler.run(ms, () => oracle.broken !== undefined || spins() || isDone());
    oracle.object("nothing is stuck that could go", spins() && "a process spins");
    if (oracle.broken) throw oracle.broken;
    return hasComeTrue;
  }

  spawn(kind: string, side: Side): Runner {
    const name = `${kind} ${this.#runners.length + 1}`;
    const process = { isAlive: true, stdout: "", stderr: "", exitCode: 0, variables: new Map() };
    const sources = this.fleet.sidesWith(side).map(({ address }) => address);
    const runner = { name, sources, destinations: side.destinations, ...process };
    this.#runners.push(runner);
    return runner;
  }

  async end(runner: Runner, isClean: boolean): Promise<void> {
    const { broker, gate, served } = this.machine;
    if (!runner.isAlive) return;
    runner.isAlive = false;
    served.delete(runner);
    this.oracle.exited(runner, isClean);
    this.oracle.ask("shown", runner.stderr, `the log of ${runner.name}`, this.releases.lastingMarks);
    broker.disconnect(runner);
    await gate.tidy();
  }

  /** Ends what still runs. Returns each process's log. */
  async close(): Promise<string[]> {
    for (const runner of this.#runners) await this.end(runner, false);
    return this.#runners.flatMap(({ name, stderr }) => (stderr ? `${name}:\n${stderr}` : []));
  }
}
