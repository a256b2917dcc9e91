import { open, readdir, readFile, readlink } from "node:fs/promises";
import { basename, dirname } from "node:path";
import { decodeText } from "../../codecs/charset.ts";

const TAIL_BYTES = 1024 * 1024;
const ACCESS_MODE = 0o3;

/** Names of the files in `realFolder` that some process has open for writing, as far as Linux's /proc shows them. */
export async function filesBeingWritten(realFolder: string): Promise<Set<string>> {
  const names = new Set<string>();
  const list = (path: string): Promise<string[]> => readdir(path).catch(() => []);
  const inspect = async (pid: string, descriptor: string): Promise<void> => {
    const target = await readlink(`/proc/${pid}/fd/${descriptor}`);
    if (dirname(target) !== realFolder) return;
    const flags = /flags:\s*(\d+)/.exec(await readFile(`/proc/${pid}/fdinfo/${descriptor}`, "utf8"))?.[1];
    if (Number.parseInt(flags ?? "0", 8) & ACCESS_MODE) names.add(basename(target));
  };
  for (const pid of (await list("/proc")).filter((entry) => /^\d+$/.test(entry))) {
    await Promise.allSettled((await list(`/proc/${pid}/fd`)).map((descriptor) => inspect(pid, descriptor)));
  }
  return names;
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
