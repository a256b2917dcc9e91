import { open, readdir, readFile, readlink } from "node:fs/promises";
import { basename, dirname } from "node:path";
import { decodeText } from "../../../core/messages/charset.ts";

const TAIL_BYTES = 1024 * 1024;
const ACCESS_MODE = 0o3;
const SCAN_PAUSE_MS = 500;

/** Knows which files of a folder some process has open for writing, as far as Linux's /proc shows them. */
export class Writers {
  /** From a file's name to where its writer holds it. */
  #descriptors = new Map<string, Descriptor>();
  #scannedAt = Number.NEGATIVE_INFINITY;

  /** Those of `names` that nobody is writing. A known writer is checked directly, and all of /proc only now and then. */
  async finished(realFolder: string, names: readonly string[]): Promise<Set<string>> {
    const unknown: string[] = [];
    for (const name of names) {
      const descriptor = this.#descriptors.get(name);
      if (!descriptor || (await nameWritten(descriptor, realFolder)) !== name) unknown.push(name);
    }
    if (unknown.length === 0 || performance.now() - this.#scannedAt < SCAN_PAUSE_MS) return new Set();
    this.#descriptors = await scanProcesses(realFolder);
    this.#scannedAt = performance.now();
    return new Set(unknown.filter((name) => !this.#descriptors.has(name)));
  }
}

type Descriptor = [pid: string, number: string];

async function scanProcesses(realFolder: string): Promise<Map<string, Descriptor>> {
  const found = new Map<string, Descriptor>();
  const list = (path: string): Promise<string[]> => readdir(path).catch(() => []);
  const inspect = async (descriptor: Descriptor): Promise<void> => {
    const name = await nameWritten(descriptor, realFolder);
    if (name !== undefined) found.set(name, descriptor);
  };
  for (const pid of (await list("/proc")).filter((entry) => /^\d+$/.test(entry))) {
    await Promise.all((await list(`/proc/${pid}/fd`)).map((number) => inspect([pid, number])));
  }
  return found;
}

async function nameWritten([pid, number]: Descriptor, realFolder: string): Promise<string | undefined> {
  const target = await readlink(`/proc/${pid}/fd/${number}`).catch(() => "");
  if (dirname(target) !== realFolder) return undefined;
  const info = await readFile(`/proc/${pid}/fdinfo/${number}`, "utf8").catch(() => "");
  return Number.parseInt(/flags:\s*(\d+)/.exec(info)?.[1] ?? "0", 8) & ACCESS_MODE ? basename(target) : undefined;
}

/** Whether the file is empty, or ends in the middle of JSON. */
export async function looksCutShort(path: string, size: number, holdsRecords: boolean): Promise<boolean> {
  if (size === 0) return true;
  if (!holdsRecords && size > TAIL_BYTES) return false;
  const tail = Buffer.alloc(Math.min(size, TAIL_BYTES));
  const file = await open(path);
  await file.read(tail, 0, tail.length, size - tail.length).finally(() => file.close());
  try {
    const text = decodeText(holdsRecords ? tail.subarray(tail.lastIndexOf("\n") + 1) : tail);
    if (/^\s*[{[]/.test(text)) JSON.parse(text);
    return false;
  } catch {
    return true;
  }
}
