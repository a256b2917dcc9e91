import { setImmediate as nextTurn } from "node:timers/promises";

const MOST_AT_ONCE = 1000;

/** Turns a call for many into a call for one. Calls made close together share one call, and resolve in order. */
export function coalesce<Input, Output>(
  forMany: (inputs: Input[]) => Promise<readonly Output[]>,
): (input: Input) => Promise<Output> {
  const queue: { input: Input; resolve(output: Output): void; reject(error: unknown): void }[] = [];
  let isRunning = false;
  const run = async (): Promise<void> => {
    isRunning = true;
    while (queue.length > 0) {
      await nextTurn();
      const batch = queue.splice(0, MOST_AT_ONCE);
      try {
        const outputs = await forMany(batch.map(({ input }) => input));
        for (const [index, { resolve }] of batch.entries()) resolve(outputs[index] as Output);
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    isRunning = false;
  };
  return (input) =>
    new Promise((resolve, reject) => {
      queue.push({ input, resolve, reject });
      if (!isRunning) void run();
    });
}

/** Runs the tasks of one key one after another. When one rejects, so do those behind it. */
export class Lanes {
  readonly #last = new Map<string, Promise<unknown>>();

  run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = this.#last.get(key)?.then(task) ?? task();
    const leave = (): void => {
      if (this.#last.get(key) === result) this.#last.delete(key);
    };
    this.#last.set(key, result);
    result.then(leave, leave);
    return result;
  }
}
