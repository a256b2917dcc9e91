import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { messageOf } from "../../base/fault.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { avroSchema } from "./avro.ts";
import { isFile } from "./documents.ts";
import { identityOf } from "./layout.ts";
import { importsIn, isGoogles, protobufSchema } from "./protobuf.ts";
import { ImportError } from "./references.ts";
import type { Linked, Offering, SourceOptions } from "./source.ts";

export function isNativeFile(path: string): boolean {
  return /\.(?:proto|avsc)$/i.test(path) && isFile(path);
}

/** Adds the .proto and .avsc files at `paths`. One with no version that another uses is only a part of that. */
export function offerNativeFiles(paths: readonly string[], { only }: SourceOptions, offering: Offering): void {
  const files = new Map<string, Linked>();
  const read = (path: string): Linked => {
    const known = files.get(resolve(path));
    if (known) return known;
    const linked = { name: path, text: textOf(path), imports: new Map<string, Linked>() };
    files.set(resolve(path), linked);
    for (const [name, found] of usedBy(linked, paths)) linked.imports.set(name, read(found));
    return linked;
  };
  const attempt = (file: string, work: () => unknown): boolean => {
    try {
      work();
      return true;
    } catch (error) {
      if (!(error instanceof ImportError)) throw error;
      offering.problems.push({ file, message: error.message });
      return false;
    }
  };
  for (const path of paths.filter((each) => attempt(each, () => read(each)))) {
    const { name, version } = identityOf({
      path: resolve(path),
      shown: path,
      place: [basename(path)],
      text: "",
      value: {},
    });
    if (only.length > 0 && !only.includes(name)) continue;
    const linked = read(path);
    const note = (message: string): number => offering.notes.push({ file: path, message });
    const isPart = [...files.values()].some(({ imports }) => [...imports.values()].includes(linked));
    if (isPart && version === undefined && only.length === 0) {
      note("copied for the schemas that refer to it; --only makes a type of it");
      continue;
    }
    attempt(path, () => {
      const schema = isAvro(path) ? avroSchema(linked) : protobufSchema(linked, name, note);
      offering.offers.push({ origin: path, name, aliases: [], version, isFixed: version !== undefined, ...schema });
    });
  }
}

/** Protobuf's imports are looked for from the file's folder upward, and Avro's names among the files `given`. */
function usedBy({ name: path, text }: Linked, given: readonly string[]): [name: string, path: string][] {
  if (!isAvro(path)) {
    return importsIn(text).flatMap((name) => {
      const found = isGoogles(name) ? undefined : foundAbove(dirname(resolve(path)), name);
      return found === undefined ? [] : [[name, found]];
    });
  }
  const mentions = (name: string): boolean => new RegExp(`(?<!"name"\\s*:\\s*)"(?:\\w+\\.)*${name}"`).test(text);
  const definers = new Map<string, string>();
  for (const other of given.filter((each) => isAvro(each) && resolve(each) !== resolve(path))) {
    const name = outerNameOf(other);
    const short = name?.split(".").at(-1);
    if (!name || !short || !/^\w+$/.test(short) || name === outerNameOf(path) || !mentions(short)) continue;
    if (definers.has(name))
      throw new ImportError(`may use ${name} of ${definers.get(name)} or of ${other}; import it with one of them`);
    definers.set(name, other);
  }
  return [...definers];
}

function outerNameOf(path: string): string | undefined {
  try {
    const { name, namespace } = JSON.parse(textOf(path));
    return name.includes(".") || !namespace ? name : `${namespace}.${name}`;
  } catch {
    // Its own turn reports a file that cannot be read.
    return undefined;
  }
}

function foundAbove(folder: string, name: string): string | undefined {
  if (isFile(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : foundAbove(dirname(folder), name);
}

function textOf(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new ImportError(`${path} cannot be read: ${messageOf(error)}`);
  }
}

function isAvro(path: string): boolean {
  return /\.avsc$/i.test(path);
}
