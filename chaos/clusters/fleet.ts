import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { WorkerProcess } from "../worker-process.ts";

/** Workers with one config, each in a folder of its own. */
export class Fleet {
  readonly #dir: string;
  readonly #config: object;
  readonly #nodeArgs: readonly string[];
  readonly #all: WorkerProcess[] = [];
  /** With their folders, the oldest first. */
  readonly #members = new Map<WorkerProcess, string>();

  constructor(dir: string, config: object, nodeArgs: readonly string[]) {
    this.#dir = dir;
    this.#config = config;
    this.#nodeArgs = nodeArgs;
  }

  get isConsuming(): boolean {
    return [...this.#members.keys()].every((worker) => worker.isConsuming);
  }

  get surprises(): string[] {
    return this.#all.flatMap((worker, index) => worker.surprises.map((text) => `worker-${index + 1}: ${text}`));
  }

  get oldest(): WorkerProcess {
    return this.#members.keys().next().value as WorkerProcess;
  }

  /** The one whose handler last had a first attempt. A broker may leave a worker idle, and its death would test nothing. */
  get busiest(): WorkerProcess {
    const lastUse = (dir: string): number => statSync(join(dir, "handled"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    return [...this.#members].toSorted(([, a], [, b]) => lastUse(b) - lastUse(a))[0]?.[0] as WorkerProcess;
  }

  add(): void {
    const dir = join(this.#dir, `worker-${this.#all.length + 1}`);
    mkdirSync(dir);
    writeFileSync(join(dir, "worker.json"), JSON.stringify(this.#config, null, 2));
    const worker = new WorkerProcess(dir, this.#nodeArgs);
    this.#all.push(worker);
    this.#members.set(worker, dir);
    worker.start();
  }

  remove(worker: WorkerProcess, how: "stop" | "retire"): Promise<void> {
    this.#members.delete(worker);
    return worker[how]();
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#members.keys()].map((worker) => this.remove(worker, "stop")));
  }
}
