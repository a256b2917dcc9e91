import { crc32, deflateRawSync } from "node:zlib";
import { shorten } from "../json/stringify.ts";

const END_OF_DIRECTORY = Buffer.from("504b0506", "hex");
const DIRECTORY_ENTRY = 0x02014b50;
const STORED = 0;
const DEFLATED = 8;

/** The content of an archive's one file. Folders and macOS's resource forks do not count. Throws an Error. */
export function onlyZipEntry(archive: Buffer, inflate: (deflated: Buffer) => Buffer): Buffer {
  const files = listFiles(archive);
  const [file] = files;
  if (!file || files.length > 1) {
    const names = shorten(files.map(({ name }) => name).join(", "));
    throw new Error(`it holds ${files.length} files${names && ` (${names})`}, and a message is one`);
  }
  const method = archive.readUInt16LE(file.at + 10);
  if (archive.readUInt16LE(file.at + 8) & 1) throw new Error("it is encrypted");
  if (method !== STORED && method !== DEFLATED) throw new Error(`its compression method ${method} is not deflate`);
  const local = archive.readUInt32LE(file.at + 42);
  if (local + 30 > archive.length) throw new Error("its directory points past its end");
  const start = local + 30 + archive.readUInt16LE(local + 26) + archive.readUInt16LE(local + 28);
  const packed = archive.subarray(start, start + archive.readUInt32LE(file.at + 20));
  const content = method === STORED ? packed : inflate(packed);
  if (crc32(content) !== archive.readUInt32LE(file.at + 16)) throw new Error("its checksum is wrong");
  return content;
}

/** An archive of one file with the name that Spring AMQP demands. */
export function zipArchive(content: Buffer): Buffer {
  const [name, packed] = [Buffer.from("amqp"), deflateRawSync(content)];
  const words = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);
  const long = (value: number): number[] => [value & 0xffff, value >>> 16];
  // The version needed, flags, method, time and date (1980), checksum, sizes, and the lengths of name and extra field.
  const entry = words(
    20,
    0,
    DEFLATED,
    0,
    33,
    ...[crc32(content), packed.length, content.length].flatMap(long),
    name.length,
    0,
  );
  const file = Buffer.concat([words(0x4b50, 0x0403), entry, name, packed]);
  const directory = Buffer.concat([words(...long(DIRECTORY_ENTRY), 20), entry, Buffer.alloc(14), name]);
  return Buffer.concat([
    file,
    directory,
    END_OF_DIRECTORY,
    words(0, 0, 1, 1, ...long(directory.length), ...long(file.length), 0),
  ]);
}

/** Only the directory at the end is sure to have the sizes: Java leaves them out of the header in front. */
function listFiles(archive: Buffer): { name: string; at: number }[] {
  const end = archive.lastIndexOf(END_OF_DIRECTORY, -22);
  if (end < 0) throw new Error("its directory is missing, so it may be cut short");
  const files: { name: string; at: number }[] = [];
  let at = archive.readUInt32LE(end + 16);
  for (let left = archive.readUInt16LE(end + 10); left > 0; left--) {
    if (at + 46 > end || archive.readUInt32LE(at) !== DIRECTORY_ENTRY)
      throw new Error("its directory is broken or zip64");
    const nameEnd = at + 46 + archive.readUInt16LE(at + 28);
    const name = archive.toString("utf8", at + 46, nameEnd);
    if (!name.endsWith("/") && !name.startsWith("__MACOSX/")) files.push({ name, at });
    at = nameEnd + archive.readUInt16LE(at + 30) + archive.readUInt16LE(at + 32);
  }
  return files;
}
