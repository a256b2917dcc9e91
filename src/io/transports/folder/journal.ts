import { appendFileSync, readFileSync, renameSync, rmSync, type Stats, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stateOf } from "./listing.ts";

const NAME = ".upcaster-reading";
const REACH_STEP = 1000;
const MOST_LINES = 10_000;

/** How far one file has got. */
export interface FileProgress {
  readonly key: string;
  /** This many messages from its start are acknowledged. */
  done: number;
  /** Later messages that are acknowledged. A process that is killed may forget them. */
  readonly ahead: Set<number>;
  /** No message from this index on has been handed out. */
  reached: number;
}

/**
 * A hidden file in the source folder that tells the next process where this one was. It exists only while a file is
 * unfinished. It is never flushed and may fail to be written: without it files are simply read from their start.
 */
export class Journal {
  readonly #path: string;
  readonly #progressByFile = new Map<string, FileProgress>();
  readonly #unsaved = new Set<FileProgress>();
  #lines = 0;

  constructor(folder: string) {
    this.#path = join(folder, NAME);
  }

  /** Keeps what an earlier process noted about those of `files` that have not changed since. */
  load(files: readonly [string, Stats][]): void {
    const present = new Set(files.map(([name, stats]) => keyOf(name, stats)));
    bestEffort(() => {
      const text = readFileSync(this.#path, "utf8");
      for (const [, done, reached, key = ""] of text.matchAll(/^(\d+) (\d+) (".*")$/gm)) {
        if (present.has(key))
          this.#progressByFile.set(key, { key, done: Number(done), ahead: new Set(), reached: Number(reached) });
      }
      for (const [, indexes = "", key = ""] of text.matchAll(/^ahead ([\d,]+) (".*")$/gm)) {
        const progress = this.#progressByFile.get(key);
        for (const index of indexes.split(",").map(Number))
          if (progress && index > progress.done) progress.ahead.add(index);
      }
      this.#rewrite();
    });
  }

  open(name: string, stats: Stats): FileProgress {
    const key = keyOf(name, stats);
    const progress = this.#progressByFile.get(key) ?? { key, done: 0, ahead: new Set<number>(), reached: 0 };
    this.#progressByFile.set(key, progress);
    return progress;
  }

  /** Call before handing out the message at `index`. */
  reach(progress: FileProgress, index: number): void {
    if (index < progress.reached) return;
    progress.reached = index + REACH_STEP;
    this.#unsaved.add(progress);
    this.#save();
  }

  acknowledge(progress: FileProgress, index: number): void {
    progress.ahead.add(index);
    while (progress.ahead.delete(progress.done)) progress.done++;
    if (this.#unsaved.size === 0) setImmediate(() => this.#save());
    this.#unsaved.add(progress);
  }

  forget(progress: FileProgress): void {
    this.#progressByFile.delete(progress.key);
    this.#unsaved.delete(progress);
    if (this.#progressByFile.size === 0) bestEffort(() => this.#rewrite());
  }

  /** After an orderly stop only progress is worth keeping: what is left did not end the process. */
  close(): void {
    if (this.#progressByFile.size === 0) return;
    for (const progress of this.#progressByFile.values()) {
      progress.reached = progress.done;
      if (progress.done === 0 && progress.ahead.size === 0) this.#progressByFile.delete(progress.key);
    }
    bestEffort(() => this.#rewrite());
    this.#progressByFile.clear();
    this.#unsaved.clear();
  }

  #save(): void {
    if (this.#unsaved.size === 0) return;
    const text = linesOf(this.#unsaved);
    this.#lines += this.#unsaved.size;
    this.#unsaved.clear();
    bestEffort(() => (this.#lines > MOST_LINES ? this.#rewrite() : appendFileSync(this.#path, text)));
  }

  #rewrite(): void {
    this.#lines = 0;
    if (this.#progressByFile.size === 0) {
      rmSync(this.#path, { force: true });
      return;
    }
    const files = [...this.#progressByFile.values()];
    const aheads = files.map(({ ahead, key }) => (ahead.size > 0 ? `ahead ${[...ahead].join()} ${key}\n` : ""));
    writeFileSync(`${this.#path}.tmp`, linesOf(files) + aheads.join(""));
    renameSync(`${this.#path}.tmp`, this.#path);
  }
}

/** The change time tells a file from a later copy that kept its modification time. */
function keyOf(name: string, stats: Stats): string {
  return JSON.stringify(`${stateOf(stats)} ${stats.ctimeMs} ${name}`);
}

function linesOf(files: Iterable<FileProgress>): string {
  return Array.from(files, ({ done, reached, key }) => `${done} ${reached} ${key}\n`).join("");
}

function bestEffort(action: () => void): void {
  try {
    action();
  } catch {
    // See the class's contract.
  }
}
