import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DEFAULT_LIMITS } from "../src/base/limits.ts";
import { BUILT_IN_CODECS } from "../src/core/codecs/built-in.ts";
import type { Codec } from "../src/core/codecs/codec.ts";
import { equalJson, type JsonValue } from "../src/core/json/value.ts";
import { formatOf } from "../src/core/pipeline/decode.ts";
import { createRegistry, defineType, parseJson } from "../src/index.ts";
import type { Finding } from "./finding.ts";

/** Beside its encodings, a case has one value, under a key that names its kind. */
interface Case {
  msgpack: string[];
  binary?: string;
  bignum?: string;
  timestamp?: [seconds: number, nanos: number];
  ext?: [type: number, bytes: string];
}

const bytesOf = (hex: string): Buffer => Buffer.from(hex.replaceAll("-", ""), "hex");

export async function checkMsgpack(dataDir: string): Promise<Finding[]> {
  const suite = readFileSync(join(dataDir, "msgpack/msgpack-test-suite.json"), "utf8");
  const cases = Object.values<Case[]>(JSON.parse(suite)).flat();
  const [misread, miswritten]: string[][] = [[], []];
  for (const each of cases) {
    const expected = dataOf(each);
    const schema = each.binary !== undefined ? { format: "byte" } : each.timestamp ? { format: "date-time" } : {};
    const [{ newest }] = createRegistry([defineType({ name: "T", versions: [{ version: "1", schema }] })]).types;
    for (const hex of each.msgpack) {
      const message = { body: bytesOf(hex), properties: { contentType: "application/msgpack" }, headers: {} };
      const context = { limits: DEFAULT_LIMITS };
      const { codec, body } = formatOf(message, BUILT_IN_CODECS, context);
      const [{ data }] = codec.decode(body, context);
      // A 32-bit float is read as its shortest decimal, which for 2147483648 is 2147483600.
      if (!equalJson(hex.startsWith("ca") ? Math.fround(data as number) : data, expected)) misread.push(hex);
      if (hex !== each.msgpack[0]) continue;
      const written = (codec as Required<Codec>).encode(expected, newest);
      if (!each.msgpack.some((listed) => bytesOf(listed).equals(written))) miswritten.push(hex);
    }
  }
  const finding = (name: string, all: number, missed: string[]): Finding => ({
    name: `MessagePack test suite, ${name}`,
    ok: all > 0 && missed.length === 0,
    detail: [`${all - missed.length} of ${all}`, ...missed].join(" "),
  });
  return [
    finding("encodings read", cases.flatMap(({ msgpack }) => msgpack).length, misread),
    finding("values written in a listed encoding", cases.length, miswritten),
  ];
}

function dataOf({ msgpack, binary, bignum, timestamp, ext, ...plain }: Case): JsonValue {
  if (binary !== undefined) return bytesOf(binary).toString("base64");
  if (bignum !== undefined) return parseJson(bignum);
  if (ext) return { $ext: ext[0], $data: bytesOf(ext[1]).toString("base64") };
  if (!timestamp) return Object.values(plain)[0] as JsonValue;
  const fraction = `.${String(timestamp[1]).padStart(9, "0")}`.replace(/\.0+$|(?:000)+$/, "");
  return new Date(timestamp[0] * 1000).toISOString().replace(".000", fraction);
}
