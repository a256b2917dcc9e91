import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FaultError } from "../../../src/base/fault.ts";
import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { mayStartWith } from "../../../src/core/codecs/avro/prefix.ts";
import { schemaOf } from "../../../src/core/codecs/avro/schema.ts";
import { fromDouble, fromFloat32 } from "../../../src/core/codecs/binary/values.ts";
import { exactNumber } from "../../../src/core/json/decimal.ts";
import { equalJson } from "../../../src/core/json/value.ts";
import { writeInstant } from "../../../src/core/time/instants.ts";
import { stringifyJson } from "../../../src/index.ts";
import { payloadsOf } from "../support.ts";
import { logical, recordOf, typeWith } from "./support.ts";

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 1);
const longs = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const finite = { noNaN: true, noDefaultInfinity: true };
const keys = fc.oneof(
  fc.string({ unit: "grapheme", minLength: 1, maxLength: 3 }),
  fc.constantFrom("__proto__", "valueOf", "7"),
);
const decimals = (digits, scale) =>
  fc
    .oneof(...[2, 14, digits].map((each) => fc.bigInt(1n - 10n ** BigInt(each), 10n ** BigInt(each) - 1n)))
    .map((unscaled) => exactNumber(`${unscaled}e-${scale}`));
let names = 0;

// Each is a schema and a maker of its values. The function gives named types new names.
const leaves = fc.constantFrom(
  () => ["null", fc.constant(null)],
  () => ["boolean", fc.boolean()],
  () => ["int", fc.integer()],
  () => ["long", fc.oneof(longs, fc.maxSafeInteger()).map((long) => exactNumber(String(long)))],
  () => ["float", fc.float(finite).map(fromFloat32)],
  () => ["double", fc.double(finite).map(fromDouble)],
  () => ["string", fc.string({ unit: "binary", maxLength: 50 })],
  () => ["bytes", fc.uint8Array().map((bytes) => Buffer.from(bytes).toString("base64"))],
  () => [{ type: "enum", name: `E${names++}`, symbols: ["A", "B"] }, fc.constantFrom("A", "B")],
  () => [logical("bytes", "decimal", { precision: 30, scale: 4 }), decimals(30, 4)],
  () => [logical("fixed", "decimal", { name: `F${names++}`, size: 16, precision: 38, scale: 25 }), decimals(38, 25)],
  () => [logical("bytes", "big-decimal"), decimals(40, 9)],
  () => [logical("fixed", "uuid", { name: `F${names++}`, size: 16 }), fc.uuid()],
  ...Object.entries({ millis: 1_000_000n, micros: 1000n, nanos: 1n }).map(([unit, nanos]) => () => [
    logical("long", `timestamp-${unit}`),
    longs.map((long) => writeInstant((long / nanos) * nanos).replace(".000Z", "Z")),
  ]),
);
const { type: types } = fc.letrec((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    leaves,
    tie("type").map((make) => () => {
      const [items, values] = make();
      return [{ type: "array", items }, fc.array(values, { maxLength: 3 })];
    }),
    tie("type").map((make) => () => {
      const [schema, values] = make();
      return [
        { type: "map", values: schema },
        fc.array(fc.tuple(keys, values), { maxLength: 3 }).map(Object.fromEntries),
      ];
    }),
    fc.uniqueArray(fc.tuple(keys, tie("type")), { selector: ([key]) => key, maxLength: 5 }).map((makers) => () => {
      const fields = makers.map(([key, make]) => [key, ...make()]);
      const entries = fields.map(([key, , values]) => values.map((value) => [key, value]));
      return [recordOf(Object.fromEntries(fields), `R${names++}`), fc.tuple(...entries).map(Object.fromEntries)];
    }),
    fc.tuple(tie("type"), tie("type")).map((makers) => () => {
      const branches = makers.map((make) => [`R${names++}`, ...make()]);
      return [
        ["null", ...branches.map(([name, schema]) => recordOf({ v: schema }, name))],
        fc.oneof(fc.constant(null), ...branches.map(([name, , values]) => values.map((v) => ({ [name]: { v } })))),
      ];
    }),
  ),
}));

function* mutations(bytes, count, seed) {
  for (const [kind, at, to, byte] of fc.sample(
    fc.tuple(fc.nat(2), fc.noBias(fc.nat(bytes.length)), fc.nat(bytes.length), fc.nat(255)),
    { seed, numRuns: count },
  )) {
    if (kind === 0) yield bytes.subarray(0, at);
    else if (kind === 1) yield Buffer.concat([bytes.subarray(0, at), Buffer.of(byte), bytes.subarray(at + 1)]);
    else yield Buffer.concat([bytes.subarray(0, at), bytes.subarray(to)]);
  }
}

test("values of generated schemas survive a round trip, and damaged ones fail cleanly or survive one too", () => {
  const outcomes = { read: 0, refused: 0 };
  for (const [index, make] of fc.sample(types, { seed: SEED, numRuns: 50 * RUNS }).entries()) {
    const [schema, values] = make();
    const type = typeWith(schema);
    const read = (body) => schemaOf(type.version).read(body, 0, { limits: DEFAULT_LIMITS });
    const survives = (value) => equalJson(type.convert(type.write(value)).data, value);
    for (const value of fc.sample(values, { seed: SEED + index, numRuns: 5 })) {
      expect(survives(value), stringifyJson([type.convert(type.write(value)).error, schema, value])).toBe(true);
      for (let length = 0; length <= 10; length++)
        expect(mayStartWith(schemaOf(type.version).type, type.write(value).subarray(0, length))).toBe(true);
      for (const body of mutations(type.write(value), 4, index)) {
        let data = null;
        try {
          data = read(body);
        } catch (thrown) {
          expect(thrown).toBeInstanceOf(FaultError);
          outcomes.refused++;
          continue;
        }
        // Only a decimal over its precision is read and cannot be written.
        if (type.version.schema.fits(data))
          expect(equalJson(read(type.write(data)), data), body.toString("hex")).toBe(true);
        outcomes.read++;
      }
    }
  }
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100);
});

test("a damaged file gives data or a coded error", () => {
  const fixtures = JSON.parse(readFileSync(new URL("fixtures.json", import.meta.url), "utf8"));
  let refused = 0;
  for (const codec of ["null", "deflate", "snappy", "zstandard"]) {
    const file = Buffer.from(fixtures[`java file-${codec}`], "base64");
    const header = file.subarray(0, file.indexOf(file.subarray(-16)));
    const blocks = [...mutations(file.subarray(header.length), 100 * RUNS, SEED)].map((rest) =>
      Buffer.concat([header, rest]),
    );
    for (const body of [...mutations(file, 30 * RUNS, SEED), ...blocks]) {
      try {
        payloadsOf(body, { properties: { contentType: "avro/binary" } }).map(({ data }) => data);
      } catch (thrown) {
        expect(thrown).toBeInstanceOf(FaultError);
        refused++;
      }
    }
  }
  expect(refused).toBeGreaterThan(300);
});
