import type { Problem } from "../../base/problems.ts";

/** What linking found, each thing once. */
export class Report {
  readonly problems: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly #seen = new Set<string>();

  problem(file: string, at: string, message: string): void {
    if (this.#isNew(file, `${at}\n${message}`)) this.problems.push({ file, ...(at && { at }), message });
  }

  /** Only a file's first warning on each `topic` is kept, and `describe` is called for that one alone. */
  warning(file: string, at: string, topic: string, describe: () => string | undefined): void {
    const message = this.#isNew(file, topic) ? describe() : undefined;
    if (message !== undefined) this.warnings.push({ file, at, message });
  }

  #isNew(file: string, topic: string): boolean {
    const { size } = this.#seen;
    return this.#seen.add(`${file}\n${topic}`).size > size;
  }
}
