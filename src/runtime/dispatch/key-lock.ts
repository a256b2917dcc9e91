/** Runs the tasks of one key one after another. When one rejects, so do those behind it. */
export class KeyLock {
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
