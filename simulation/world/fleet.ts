import { writeFileSync } from "node:fs";
import { createWorker, type Worker } from "../../src/worker/worker.ts";
import { addressOf } from "../machine/broker.ts";
import type { Served } from "../machine/machine.ts";
import { configOf, type Label, SHUTDOWN_MS } from "../model/setup.ts";
import type { Runner, World } from "./world.ts";

const START_MS = 300;
const STOP_PATIENCE_MS = SHUTDOWN_MS + 5000;

/** A source, and the config of its workers. */
export interface Side {
  readonly file: string;
  queue: string;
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
    this.sides = (fleet === "two sources" ? ["eu", "us"] : ["eu"]).map((queue) => ({
      file: world.path(`${queue}.json`),
      queue,
      address: addressOf(queue),
      destinations,
    }));
    this.seats = [...this.sides, ...(fleet === "competing workers" ? this.sides : [])].map((side) => ({ side }));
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
    for (const { file, queue, destinations } of this.sides)
      writeFileSync(file, JSON.stringify(configOf(this.#world.setup, queue, destinations, this.#store)));
  }

  seatsOf(side: Side): Seat[] {
    return this.seats.filter((seat) => seat.side === side);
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
    world.tell(`${runner.name} starts on ${runner.source}`);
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
    let hasStopped = false;
    world.tell(`${runner.name} is told to stop`);
    world.machine.scheduler.post(runner, 0, async () => {
      await worker.stop();
      hasStopped = true;
    });
    await world.wait(STOP_PATIENCE_MS, () => hasStopped || !runner.isAlive);
    world.oracle.object("a clean stop is no crash", !hasStopped && runner.isAlive && `${runner.name} does not stop`);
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
