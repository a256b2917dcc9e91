import { FaultError } from "../../../src/base/fault.ts";
import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { protobufFormat } from "../../../src/core/codecs/protobuf/format.ts";
import { buildRegistry } from "../../../src/core/loading/build.ts";
import { sourceFromFiles } from "../../../src/core/loading/files.ts";

export const PROTOBUF = "application/x-protobuf";

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const proto3 = (text) => `syntax = "proto3";\n${text}`;
export const importing = (...names) => names.map((name) => `import "google/protobuf/${name}.proto";\n`).join("");

/** A field that has a length, with a number below 16. */
export function field(number, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length = [];
  for (let rest = content.length; length.length === 0 || rest > 0; rest >>>= 7)
    length.push((rest & 0x7f) | (rest > 0x7f ? 0x80 : 0));
  return Buffer.concat([Buffer.of(number * 8 + 2, ...length), content]);
}

export function registryOf(files) {
  const texts = Object.entries(files).map(([path, text]) => [
    path,
    typeof text === "string" ? text : JSON.stringify(text),
  ]);
  const problems = [];
  return buildRegistry(sourceFromFiles(Object.fromEntries(texts), new Map(), problems, {}), problems);
}

/** Reads and writes at the only version of the type M. */
export function codecOf(text, protobuf = {}, others = {}) {
  const version = registryOf({ "M/v1.proto": text, "M/type.json": { protobuf }, ...others }).find("M").type.newest;
  return codecAt(version);
}

export function codecAt(version) {
  return {
    version,
    read: (bytes, { limits = {}, ...options } = {}) =>
      protobufFormat.readBare(typeof bytes === "string" ? hex(bytes) : bytes, 0, version, {
        limits: { ...DEFAULT_LIMITS, ...limits },
        options,
      }),
    write: (data) => protobufFormat.writeBare(data, version),
  };
}

export function faultIn(work) {
  try {
    work();
  } catch (thrown) {
    if (thrown instanceof FaultError) return thrown.fault;
    throw thrown;
  }
  throw new Error("It did not fail");
}
