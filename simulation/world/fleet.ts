import { writeFileSync } from "node:fs";
import { createWorker, type Worker } from "../../src/worker/worker.ts";
import { addressOf } from "../machine/broker.ts";
import type { Served } from "../machine/machine.ts";
import { configOf, type Label, SHUTDOWN_MS, type SourceSpec } from "../model/setup.ts";
import { discardsReport, duplicatesReport, REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import type { Runner, World } from "./world.ts";

const START_MS = 300;
const STOP_PATIENCE_MS = SHUTDOWN_MS + 5000;

/** A source, and the config of its workers. */
export interface Side extends SourceSpec {
  /** The sides of one worker share it, and their destinations. */
  readonly file: string;
  address: string;
  destinations: readonly Label[];
}

/** The place of one worker, which may be empty. */
export interface Seat {
  readonly side: Side;
  running?: { runner: Runner; worker: Worker };
}

/** The configs and their workers. All share one store under one name. */
export class Fleet {
  readonly sides: Side[];
  readonly seats: Seat[];
  readonly #world: World;
  #store: object = {};
  #stores = 0;

  constructor(world: World) {
    const { fleet, destinations, store } = world.setup;
    this.#world = world;
    const isMerged = fleet === "two sources in one worker";
    this.sides = (fleet === "two sources" || isMerged ? ["eu", "us"] : ["eu"]).map((queue) => ({
      file: world.path(`${isMerged ? "both" : queue}.json`),
      name: queue,
      queue,
      versionHeader: isMerged && queue === "us" ? "revision" : undefined,
      address: addressOf(queue),
      destinations,
    }));
    const firsts = this.sides.filter((side) => this.sidesWith(side)[0] === side);
    this.seats = [...firsts, ...(fleet === "competing workers" ? firsts : [])].map((side) => ({ side }));
    writeFileSync(world.path("handlers.cjs"), "exports.default = host.handlers;");
    this.useNewStore(store);
  }

  useNewStore(kind: "sqlite" | "redis"): void {
    const name = `store-${++this.#stores}`;
    const url = this.#world.grounds.redisUrl;
    this.#store = kind === "sqlite" ? { path: `${name}.db` } : { url, prefix: name, acceptDataLoss: true };
    this.writeConfigs();
  }

  writeConfigs(): void {
    for (const { side } of this.seats)
      writeFileSync(
        side.file,
        JSON.stringify(configOf(this.#world.setup, this.sidesWith(side), side.destinations, this.#store)),
      );
  }

  /** All that its config reads, in their order. */
  sidesWith({ file }: Side): Side[] {
    return this.sides.filter((side) => side.file === file);
  }

  seatsOf(side: Side): Seat[] {
    return this.seats.filter((seat) => seat.side.file === side.file);
  }

  servedBy({ running }: Seat): Served | undefined {
    return running && this.#world.machine.served.get(running.runner);
  }

  /** Returns once it consumes, or has to wait for something. */
  async start(seat: Seat): Promise<void> {
    const world = this.#world;
    if (seat.running) return;
    const runner = world.spawn("worker", seat.side);
    const handlers = world.setup.handlers === "code" ? world.recipients.handlers : undefined;
    const worker = createWorker(seat.side.file, { handlers });
    let hasEnded = false;
    seat.running = { runner, worker };
    world.tell(`${runner.name} starts on ${runner.sources}`);
    world.machine.scheduler.post(runner, 0, async () => {
      await worker.start().catch((error: Error) => {
        world.tell(`${runner.name} cannot start: ${error.message}`);
        const hasReason = /^The store/.test(error.message) || world.releases.hasOtherCode;
        world.oracle.object("a sound config starts", !hasReason && error.message);
        seat.running = undefined;
        world.machine.scheduler.post(undefined, 0, () => world.end(runner, false));
      });
      hasEnded = true;
    });
    await world.wait(START_MS, () => hasEnded);
  }

  async stop(seat: Seat): Promise<void> {
    const world = this.#world;
    if (!seat.running) return;
    const { runner, worker } = seat.running;
    const served = this.servedBy(seat);
    let hasStopped = false;
    world.tell(`${runner.name} is told to stop`);
    world.machine.scheduler.post(runner, 0, async () => {
      await worker.stop();
      hasStopped = true;
    });
    await world.wait(STOP_PATIENCE_MS, () => hasStopped || !runner.isAlive);
    world.oracle.object("a clean stop is no crash", !hasStopped && runner.isAlive && `${runner.name} does not stop`);
    world.oracle.object(REPORTS_ARE_TRUE, served && duplicatesReport(world.ledger, runner, served.worker.duplicates));
    world.oracle.object(
      REPORTS_ARE_TRUE,
      served && discardsReport(world.ledger, runner, served.worker.meter.discarded),
    );
    world.tell(`${runner.name} has stopped`);
    seat.running = undefined;
    await world.end(runner, true);
  }

  async kill(seat: Seat): Promise<void> {
    if (!seat.running) return;
    const { runner } = seat.running;
    this.#world.tell(`${runner.name} is killed`);
    seat.running = undefined;
    await this.#world.end(runner, false);
  }

  async startAll(seats: readonly Seat[] = this.seats): Promise<void> {
    for (const seat of seats) await this.start(seat);
  }

  async stopAll(seats: readonly Seat[] = this.seats): Promise<void> {
    for (const seat of seats) await this.stop(seat);
  }
}
