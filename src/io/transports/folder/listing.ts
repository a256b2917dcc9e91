import { createReadStream, type Stats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";

const IGNORED = /^\.|\.(?:tmp|part|crdownload|swp)$|~$/i;
const NEWLINE = 0x0a;

export function holdsRecords(name: string): boolean {
  return /\.ndjson$/i.test(name);
}

/** Differs once the file has been replaced or written to. */
export function stateOf(stats: Stats | undefined): string {
  return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`;
}

/** The files that hold messages, in name order. */
export async function messageFiles(folder: string, except?: ReadonlySet<string>): Promise<[string, Stats][]> {
  const names = (await readdir(folder)).filter((name) => !IGNORED.test(name) && !except?.has(name)).sort();
  const stats = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => undefined)));
  return names.flatMap((name, index): [string, Stats][] => (stats[index]?.isFile() ? [[name, stats[index]]] : []));
}

/** Counts the messages in a folder's files, reading each file once. Undefined when the folder cannot be read. */
export function messageCounter(folder: string): () => Promise<number | undefined> {
  let counted = new Map<string, number>();
  const count = async (): Promise<number> => {
    const counts = new Map<string, number>();
    let total = 0;
    for (const [name, stats] of await messageFiles(folder)) {
      const key = `${name}/${stateOf(stats)}`;
      const messages = holdsRecords(name)
        ? (counted.get(key) ?? (await linesIn(join(folder, name)).catch(() => 0)))
        : 1;
      counts.set(key, messages);
      total += messages;
    }
    counted = counts;
    return total;
  };
  return () => count().catch(() => undefined);
}

/** Lines that are not blank, in UTF-8 or UTF-16. */
async function linesIn(path: string): Promise<number> {
  let lines = 0;
  let hasText = false;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    for (let at = 0; at < chunk.length; at++) {
      if (hasText) {
        at = chunk.indexOf(NEWLINE, at);
        if (at < 0) break;
        hasText = false;
      } else if ((chunk[at] as number) > 0x20 && (chunk[at] as number) < 0x80) {
        hasText = true;
        lines++;
      }
    }
  }
  return lines;
}
